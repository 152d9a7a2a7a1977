# Chains of PLMIX's Gibbs sampler. The folder holds rows.csv, of orderings, and settings.dcf.
folder <- commandArgs(trailingOnly = TRUE)[1]
given <- type.convert(as.data.frame(read.dcf(file.path(folder, "settings.dcf"))), as.is = TRUE)
orderings <- unname(as.matrix(read.csv(file.path(folder, "rows.csv"), header = FALSE)))
n_items <- ncol(orderings)
suppressPackageStartupMessages(library(PLMIX))

one_chain <- function(data, iterations) {
  # Starting from the shares of first choices spares it most of its burn-in.
  gibbsPLMIX(
    data, K = n_items, G = given$classes, n_iter = iterations, n_burn = 0, centered_start = TRUE
  )
}

set.seed(given$seed)
data <- as.top_ordering(orderings, format_input = "ordering", aggr = FALSE)
invisible(one_chain(data, 2))
spent <- system.time(
  fits <- lapply(seq_len(given$chains), function(i) one_chain(data, given$iterations))
)

put <- function(name, values) writeBin(as.double(unlist(values)), file.path(folder, name))
put("worth", lapply(fits, function(fit) t(fit$P)))
put("weight", lapply(fits, function(fit) t(fit$W)))
put("seconds", spent[["user.self"]] + spent[["sys.self"]])
