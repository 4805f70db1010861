# Writes mtept.json. Run it in this folder; it needs multcomp and jsonlite. The table is
# as shipped with multcomp, from Westfall, Tobias, Rom, Wolfinger and Hochberg (1999).
library(multcomp)
set.seed(1)
data(mtept)
fits <- lapply(mtept[-1], function(y) lm(y ~ treatment, mtept))
g <- glht(do.call(mmm, fits), mlf("treatmentPlacebo = 0"), df = 109)
pvalues <- summary(g, test = adjusted("free", abseps = 1e-5, maxpts = 1e5))$test$pvalues
found <- list(table = as.list(mtept), pvalues = as.vector(pvalues), limits = unname(confint(g)$confint[, 1:3]))
jsonlite::write_json(found, "mtept.json", digits = 6)
