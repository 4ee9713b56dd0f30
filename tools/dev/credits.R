# Rewrites inst/COPYRIGHTS from the metadata of the crates that the engine is compiled with.

source("tools/dev/crates.R")

# Notices of code that a crate took from elsewhere, as faer did from Eigen, LAPACK and SuiteSparse.
further_notices <- function(crate) list.files(dirname(crate$manifest_path), "^COPYING\\.")

# For crates that ship no full name: extendr lists its authors in its repository's CITATION.cff,
# and faer's author signs some crates by first name only.
extendr_authors <- c(
  "Mossa Merhi Reimert", "Josiah D. Parry", "Matt Denwood", "Maya Katrin Gussmann",
  "Claus O. Wilke", "Ilia Kosenkov", "Michael Milton", "Amy Thomason", "the extendr contributors"
)
authors_by_source <- list(
  "/extendr/" = extendr_authors,
  "/(sarah-ek|sarah-quinones|kitegi)/" = "Sarah Qui\u00f1ones"
)

# Cargo has made `authors` optional, and many crates now name theirs only in their licence.
copyright_holders <- function(crate) {
  licences <- list.files(dirname(crate$manifest_path), "^LICEN[CS]E", full.names = TRUE)
  lines <- unlist(lapply(licences, readLines, warn = FALSE, encoding = "UTF-8"))
  notice <- "^ *Copyright \\(c\\)[-0-9, ]*"
  unique(sub(notice, "", grep(notice, lines, value = TRUE)))
}

crate_authors <- function(crate) {
  known <- Filter(function(source) any(grepl(source, crate$repository)), names(authors_by_source))
  authors <- unlist(if (length(known)) authors_by_source[known] else crate$authors)
  if (!length(authors)) authors <- copyright_holders(crate)
  if (!length(authors)) {
    stop("Find the authors of ", crate$name, " and add them to tools/dev/credits.R.", call. = FALSE)
  }
  sub(" *<.*", "", authors)
}

credit <- function(crate) {
  notices <- further_notices(crate)
  c(
    "",
    paste(crate$name, crate$version),
    paste("  Authors:", toString(crate_authors(crate))),
    paste("  Licence:", crate$license),
    if (length(notices)) paste("  Parts under:", toString(notices)),
    if (!is.null(crate$repository)) paste("  Source: ", crate$repository)
  )
}

compiled <- compiled_crates()
crates <- jsonlite::parse_json(cargo("metadata", "--format-version=1"))$packages
is_credited <- function(crate) {
  !is.null(crate$source) && paste0(crate$name, "-", crate$version) %in% compiled
}

writeLines(useBytes = TRUE, con = "inst/COPYRIGHTS", c(
  "mmdust is copyright of the mmdust authors, under the MIT licence. Its engine is compiled with",
  "the Rust crates below, each the copyright of its authors. A release holds their sources,",
  "with the licence files they ship, in src/rust/vendor.tar.xz.",
  "",
  "Written by tools/dev/credits.R: do not edit by hand.",
  unlist(lapply(Filter(is_credited, crates), credit))
))
