# Seven features. Two families share a genus name, and two features are only partly assigned.
taxa <- data.frame(
  Phylum = c("A", "A", "A", "A", "B", "B", "B"),
  Family = c("F 1", "F 1", "F2", "F2", "G", "G", NA),
  Genus = c("u", "u", "u", NA, "w", "x", NA),
  row.names = c("1a", "2b", "c3", "d4", "e5", "f6", "g7")
)
ids <- rownames(taxa)
expected <- c(
  "1a 2b", "1a 2b", "1a 2b c3 d4", "1a 2b c3 d4 e5 f6 g7", "c3", "c3 d4", "e5", "e5 f6", "e5 f6 g7",
  "f6"
)

# The taxa, each with the prefix of its rank.
prefixed <- function(missing) {
  add <- function(rank, prefix) ifelse(is.na(rank), missing(prefix), paste0(prefix, rank))
  data.frame(Map(add, taxa, c("p__", "f__", "g__")))
}

join <- function(ranks, separator) {
  apply(ranks, 1, function(row) paste(row[!is.na(row)], collapse = separator))
}

with_bootstraps <- function(ranks) {
  data.frame(lapply(ranks, function(rank) ifelse(is.na(rank), NA, paste0(rank, "(", 94:100, ")"))))
}

expect_taxa <- function(table, ..., features = ids) {
  expect_silent(tree <- penalty_tree(table, ...))
  expect_equal(clades(resolve_penalty(tree, length(features), rev(features))), expected)
}

test_that("the layouts of the classifiers all give the tree of the clean table", {
  bare <- prefixed(identity)
  short <- prefixed(function(prefix) NA)
  size <- c(90L, 7L, 7L, 3L, 1L, 1L, 1L)
  qiime <- data.frame(Feature.ID = ids, Taxon = join(bare, "; "), Confidence = 7:1 / 8)
  tables <- list(
    taxa, as.matrix(taxa), qiime, as.matrix(qiime), qiime[1:2], unname(qiime), qiime[3:1],
    tibble::as_tibble(qiime), data.frame(qiime[-1], row.names = ids), setNames(qiime$Taxon, ids),
    data.frame(V1 = ids, V2 = join(short, ";"), stringsAsFactors = TRUE),
    data.frame(OTU = ids, Size = size, Taxonomy = paste0(join(with_bootstraps(taxa), ";"), ";")),
    data.frame(OTU = ids, Size = size, with_bootstraps(taxa)),
    data.frame(id = ids, path = do.call(paste, c(taxa, sep = ";"))),
    data.frame(X.OTU.ID = ids, s1 = size, s2 = 0, Consensus.Lineage = join(bare, ", ")),
    data.frame(X = ids, bare), data.frame(taxa, ASV = ids, row.names = NULL),
    data.frame(name = ids, taxa, s1 = size, s2 = size / 9, row.names = NULL),
    data.frame(taxa, Sequence = strrep("ACGT", 1:7), Taxon = qiime$Taxon),
    `rownames<-`(unname(as.matrix(with_bootstraps(taxa))), ids),
    data.frame(setNames(taxa, c("top", "middle", "low")), size, confidence = 7:1 / 8),
    data.frame(ASV = ids, taxa, row.names = strrep("ACGT", 1:7))
  )
  for (table in tables) expect_taxa(table)
})

test_that("ids in a column survive filtering and sorting, wherever the column stands", {
  rows <- c(9, 3, 7, 1, 4, 2, 6, 5)
  longer <- rbind(taxa, h8 = c("C", "H", "y"), i9 = c("A", "F2", "z"))
  for (title in c("id", "label")) {
    table <- setNames(data.frame(rownames(longer), longer, row.names = NULL), c(title, names(taxa)))
    for (columns in list(1:4, c(2:4, 1), c(2, 1, 3, 4))) {
      expect_taxa(table[rows, columns])
      expect_taxa(as.matrix(table[rows, columns]))
      expect_taxa(table[columns], features = ids)
    }
  }
})

test_that("numeric ids are found in a column or in the row names, never in leftover row numbers", {
  numbers <- c(3L, 1L, 2L, 7L, 6L, 5L, 4L)
  wanted <- clades(penalty_tree(`rownames<-`(taxa, as.character(numbers))))
  in_column <- data.frame(otu = numbers, taxa, row.names = NULL)[7:1, ]
  for (table in list(in_column, data.frame(taxa, row.names = numbers))) {
    expect_equal(clades(penalty_tree(table, features = as.character(1:7))), wanted)
  }
  expect_explained(penalty_tree(in_column[-1, ], features = c("4", "5")), "no leaf", "\"4\"")
})

test_that("MetaPhlAn's clades are matched by lineage, by last name, or as make.names() left them", {
  species <- c("p__A|g__u|s__u_1", "p__A|g__u|s__u_2", "p__A|g__v|s__v_1", "p__B|g__w|s__w_1")
  rows <- c("p__A", "p__B", "p__A|g__u", "p__A|g__v", "p__B|g__w", species)
  table <- data.frame(clade_name = rows, NCBI_tax_id = paste0("2|", 1:9), sample = 9:1 / 10)
  # The number of taxa that each pair of species shares, the root included.
  shared <- c(3, 2, 2, 1, 1, 1)
  last <- sub(".*[|]", "", species)
  for (form in list(table, data.frame(table[-1], row.names = rows), rows, species)) {
    for (features in list(species, last, sub("s__", "", last), make.names(species))) {
      A <- as.matrix(penalty_tree(form, features = features)$A)
      expect_equal(tcrossprod(A)[upper.tri(diag(4))], shared)
    }
  }
})

test_that("S4 tables are read like the matrix that they hold", {
  where <- new.env()
  table <- methods::setClass("ranks_table", contains = "matrix", where = where)
  withr::defer(methods::removeClass("ranks_table", where = where))
  expect_taxa(table(as.matrix(taxa)))
  expect_explained(penalty_tree(structure(list(), class = "phyloseq")), "tax_table()")
})

test_that("stray spaces of any kind change nothing", {
  for (space in c(" ", "\t", "\r", "\u00a0", "\u2003", "\u3000", "\u200b", "\ufeff")) {
    table <- data.frame(id = ids, taxa, row.names = NULL)
    table$id[1] <- paste0(ids[1], space)
    table$Phylum[2:3] <- c(paste0("A", space), paste0(space, "A"))
    table$Family[c(2, 7)] <- c(paste0("F ", space, "1"), space)
    expect_taxa(table)
    edges <- tree_forms()$edges
    edges$parent[3] <- paste0("a", space)
    expect_equal(clades(penalty_tree(edges)), clades(penalty_tree(tree_forms()$edges)))
  }
})

test_that("taxa that differ only in case or in the form of an accent are named, and kept apart", {
  spelt <- function(one, other) replace(taxa, "Family", list(c(one, other, taxa$Family[-(1:2)])))
  pairs <- list(c("F1", "f1"), c("Caf\u00e9 (x)", "Cafe\u0301 (x)"), c("\u0438\u0306", "\u0439"))
  for (pair in pairs) {
    warning <- expect_warning(
      tree <- penalty_tree(spelt(pair[1], pair[2])), class = "mmdust_doubtful_taxonomy"
    )
    expect_match(conditionMessage(warning), encodeString(pair[2]), fixed = TRUE)
    expect_false("1a 2b" %in% clades(tree))
  }
  expect_silent(penalty_tree(spelt("Caf\u00e9", "Caf\u00e8")))
  expect_taxa(spelt("Caf\u00e9", iconv("Caf\u00e9", "UTF-8", "latin1")))
  expect_taxa(spelt("Caf\u00e9", rawToChar(as.raw(c(0x43, 0x61, 0x66, 0xe9)))))
  edges <- within(tree_forms()$edges, parent[3] <- "A")
  expect_warning(penalty_tree(edges), "\"a\" and \"A\"", class = "mmdust_doubtful_taxonomy")
})

test_that("what only looks like a classifier's mark is kept in other tables", {
  groups <- function(...) clades(penalty_tree(data.frame(..., row.names = letters[1:4])))
  two <- c("a b", "a b c d", "c d")
  expect_equal(groups(zone = c("Zone (1)", "Zone (1)", "Zone (2)", "Zone (2)")), two)
  expect_equal(groups(continent = c("NA", "NA", "EU", "EU")), two)
  expect_equal(groups(size = c("small", "small", "large", "large")), two)
  expect_equal(groups(code = c("250.1", "250.1", "250.2", "250.2")), two)
  expect_equal(groups(cluster = c(1, 1, 2, 2)), two)
  expect_equal(groups(all = "x", chapter = rep(c("Eye; ear", "Eye; nose"), each = 2)), two)
  paths <- data.frame(from = c("r", "r", "r|a", "r|a"), to = c("r|a", "r|b", "r|a|c", "r|a|d"))
  expect_equal(clades(penalty_tree(paths)), c("r|a|c r|a|d", "r|a|c r|a|d r|b"))
})

test_that("a last rank of distinct names leaves a table without ids matched by position", {
  table <- data.frame(taxa, Species = paste0("s", 1:7), row.names = NULL)
  for (features in list(ids, c("s1", ids[-1]))) {
    A <- penalty_tree(table, features = features)$A
    expect_equal(names(which(A[, "F2"] > 0)), c("c3", "d4"))
  }
  by_species <- penalty_tree(table, features = c("age", paste0("s", 7:1)), free = "age")$A
  expect_equal(names(which(by_species[, "F2"] > 0)), c("s4", "s3"))
  expect_explained(penalty_tree(table, features = paste0("S", 7:1)), "only in case")
})

test_that("doubtful columns get a warning, which `ranks` settles", {
  doubted <- function(table, pattern) {
    expect_warning(tree <- penalty_tree(table), pattern, class = "mmdust_doubtful_taxonomy")
    clades(tree)
  }
  guild <- data.frame(taxa, guild = c("p", "q", "p", "q", "p", "q", "p"))
  expect_equal(doubted(guild, "left out: \"guild\""), expected)
  expect_taxa(guild, ranks = 1:3)
  doubted(taxa[3:1], "out of order")
  expect_silent(penalty_tree(data.frame(taxa, type = c(rep("unknown", 5), "t", "unknown"))))
  expect_taxa(taxa[3:1], ranks = names(taxa))
  counted <- data.frame(setNames(taxa, c("top", "middle", "low")), seen = c(1, 2, 1, 2, 1, 2, 1))
  doubted(counted, "\"seen\"")
  expect_taxa(counted, ranks = c("top", "middle", "low"))
  expect_explained(penalty_tree(taxa, ranks = "Order"), "lacks: \"Order\"", "\"Phylum\"")
  expect_explained(penalty_tree(taxa, ranks = c(1, 1)), "`ranks`")
  expect_explained(penalty_tree(tree_forms()$hclust, ranks = 1), "only for a taxonomy")
})

test_that("a table without ranks, or with a feature twice, is refused", {
  rankless <- list(
    taxa[0], taxa[7, -1], data.frame(id = ids), data.frame(OTU = ids, Size = 7:1),
    data.frame(id = ids, Genus = "g__"), data.frame(id = ids, Taxon = "k__; p__")
  )
  for (table in rankless) expect_explained(penalty_tree(table), "no ranks")
  twice <- data.frame(id = ids, taxa, row.names = NULL)[c(1:7, 3), ]
  expect_explained(penalty_tree(twice), "repeated leaves: \"c3\"")
})

test_that("support values are not the names of nodes", {
  inner <- function(...) {
    phylo <- replace(tree_forms()$phylo, "node.label", list(c("", ..., "", "")))
    grep("^(node[0-9]+|root|x[1-6])$", colnames(penalty_tree(phylo)$A), value = TRUE, invert = TRUE)
  }
  supports <- list(
    c("0.81", "1"), c("100", "73"), c("85.2/100", "-/0.9/77"), c("0.97", "0.97.1"), c("*", "1e-04"),
    c("[95]", "'60'")
  )
  for (labels in supports) expect_length(inner(labels), 0)
  expect_equal(inner("'99:g__Blautia'", "16S"), c("g__Blautia", "16S"))
  expect_equal(inner("1239", "976"), c("1239", "976"))
})
