# Writes stepdown.json. Run it in this folder; it needs multcomp and jsonlite.
# swiss is from Mosteller and Tukey (1977), and mtcars from Henderson and Velleman (1981),
# as shipped with R.
library(multcomp)
set.seed(1)
case <- function(table) {
  fit <- lm(formula(table), table)
  slopes <- glht(fit, diag(ncol(table))[-1, ])
  free <- summary(slopes, test = adjusted("free", abseps = 1e-5, maxpts = 1e6))
  list(table = as.list(table), pvalues = as.vector(free$test$pvalues))
}
cars <- mtcars[c("mpg", "wt", "hp", "qsec", "drat", "am", "disp")]
jsonlite::write_json(list(swiss = case(swiss), cars = case(cars)), "stepdown.json", digits = 10)
