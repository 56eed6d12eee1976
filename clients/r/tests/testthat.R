library(testthat)
library(trialbandit)

test_check("trialbandit")
