# DeLong's test of two markers' AUCs, on pROC's aSAH data (Turck et al., 2010).
library(pROC)
data(aSAH)
markers <- list(s100b = aSAH$s100b, ndka = aSAH$ndka, wfns = as.numeric(aSAH$wfns))
curves <- lapply(markers, function(x) roc(aSAH$outcome, x, direction = "<", quiet = TRUE))
worse <- function(a, b) {
  roc.test(curves[[a]], curves[[b]], method = "delong", alternative = "less")$p.value
}
figures <- list(
  poor = as.integer(aSAH$outcome == "Poor"),
  markers = markers,
  auc = lapply(curves, function(curve) as.numeric(auc(curve))),
  pvalues = list(
    "ndka s100b" = worse("ndka", "s100b"),
    "s100b wfns" = worse("s100b", "wfns"),
    "ndka wfns" = worse("ndka", "wfns")
  )
)
jsonlite::write_json(figures, "delong.json", auto_unbox = TRUE, digits = 12)
