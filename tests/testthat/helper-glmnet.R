# Calls `glmnet()` or `cv.glmnet()` to full precision and with Breslow's ties, in any version.
# From 5.0 on, `thresh` belongs in `control`, and a Cox fit warns unless it names its ties.
precise_glmnet <- function(..., fitter = glmnet::glmnet) {
  settings <- if ("cox.ties" %in% names(formals(glmnet::glmnet))) {
    list(control = list(thresh = 1e-14), cox.ties = "breslow")
  } else {
    list(thresh = 1e-14)
  }
  do.call(fitter, c(list(...), settings))
}
