# Chains of BayesMallows from random centres. The folder holds rows.csv and settings.dcf.
folder <- commandArgs(trailingOnly = TRUE)[1]
given <- type.convert(as.data.frame(read.dcf(file.path(folder, "settings.dcf"))), as.is = TRUE)
rows <- unname(as.matrix(read.csv(file.path(folder, "rows.csv"), header = FALSE)))
counts <- rows[, 1]
ranks <- rows[, -1]
ranks[ranks == 0] <- NA
n_items <- ncol(ranks)
suppressPackageStartupMessages(library(BayesMallows))

prepare <- function() setup_rank_data(ranks, observation_frequency = counts)

one_chain <- function(data, iterations, thinning) {
  compute_mallows(
    data,
    model_options = set_model_options(metric = given$distance, n_clusters = given$classes),
    compute_options = set_compute_options(
      nmc = iterations, leap_size = given$leap_size, rho_proposal = given$rho_proposal,
      alpha_prop_sd = given$sd, alpha_jump = given$every,
      aug_method = given$aug_method, rho_thinning = thinning,
      # With one class it would still list every judge's class at each kept draw.
      clus_thinning = if (given$classes > 1) thinning else iterations - 1
    ),
    priors = set_priors(lambda = 1 / (n_items * given$prior_mean), psi = 1),
    initial_values = set_initial_values(alpha_init = n_items * given$start)
  )
}

set.seed(given$seed)
invisible(one_chain(prepare(), given$every + 2, 1))
spent <- system.time({
  data <- prepare()
  fits <- lapply(seq_len(given$chains), function(i) {
    one_chain(data, given$iterations, given$thinning)
  })
})

put <- function(name, values) writeBin(as.double(unlist(values)), file.path(folder, name))
put("center", lapply(fits, function(fit) fit$rho$value))
put("theta", lapply(fits, function(fit) fit$alpha$value / n_items))
if (given$classes > 1) put("weight", lapply(fits, function(fit) fit$cluster_probs$value))
put("seconds", spent[["user.self"]] + spent[["sys.self"]])
