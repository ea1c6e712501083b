library(testthat)
library(cutwise)

test_check("cutwise")
