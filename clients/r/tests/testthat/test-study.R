test_that("vectors of one, factors, NULL and NA are read as an R user means them", {
  expect_sent(
    list(
      designs = list(factor("UCB"), NULL, list(rule = "FR", ratio = NULL, z = c(0, NA))),
      imputation = factor(c("none", "mean")), missingness = NA, name = NULL, seed = NA,
      analysis = list()
    ),
    "{'designs': ['UCB', {'rule': 'FR', 'z': [0, null]}], 'imputation': ['none', 'mean'],
      'seed': null, 'analysis': {}}"
  )
})

test_that("numbers keep every digit, whatever the options", {
  withr::local_options(digits = 3, OutDec = ",", scipen = -5)
  expect_sent(
    list(seed = 2^53 - 1, x = c(1 / 3, 200L, Inf, NaN)),
    "{'seed': 9007199254740991, 'x': [0.33333333333333331, 200, Infinity, NaN]}"
  )
})

test_that("names that are settings make an object, and other names do not", {
  expect_sent(
    list(
      scenarios = list(success = c(0.25, 0.5), n = c(power = 0.75), delay = c(late = 5)),
      designs = list(rule = "FR", stopping = list(looks = c(every = 50), efficacy = c(z = 3))),
      missingness = c(on_success = 0, on_failure = 0.5), analysis = c(test = "wald")
    ),
    "{'scenarios': [{'success': [0.25, 0.5], 'n': {'power': 0.75}, 'delay': 5}],
      'designs': [{'rule': 'FR', 'stopping': {'looks': {'every': 50}, 'efficacy': {'z': 3}}}],
      'missingness': [{'on_success': 0, 'on_failure': 0.5}], 'analysis': {'test': 'wald'}}"
  )
  expect_sent(list(missingness = c(low = 0, high = 0.5)), "{'missingness': [0, 0.5]}")
  expect_sent(list(missingness = list(swep = c(0, 1))), "{'missingness': [{'swep': [0, 1]}]}")
})

test_that("named arms are matched by name", {
  scenarios <- list(
    null = list(success = c(placebo = 0.25, drug = 0.25)),
    hoped = list(success = c(drug = 0.5, placebo = 0.25))
  )
  expect_sent(
    list(scenarios = scenarios, missingness = c(drug = 0.5, placebo = 0)),
    "{'scenarios': [{'success': [0.25, 0.25], 'name': 'null'},
                    {'success': [0.25, 0.5], 'name': 'hoped'}],
      'missingness': [[0, 0.5]], 'arm_names': ['placebo', 'drug']}"
  )
  expect_error(study_bytes(list(scenarios = scenarios, missingness = c(drug = 0.5))), "each arm")
})

test_that("the names of designs are their labels", {
  expect_sent(
    list(designs = c(fixed = "FR", "UCB")),
    "{'designs': [{'rule': 'FR', 'label': 'fixed'}, 'UCB']}"
  )
})

test_that("a sweep stands for a number, as a list of values or as a range", {
  range <- list(sweep = c(from = 0, to = 0.5, by = 0.25))
  expect_sent(
    list(
      scenarios = list(success = c(0.25, list(sweep = c(0.5, 0.75))), drift = range),
      designs = list(rule = "UCB", burn_in = list(sweep = c(5, 10))), missingness = range
    ),
    "{'scenarios': [{'success': [0.25, {'sweep': [0.5, 0.75]}],
                     'drift': {'sweep': {'from': 0, 'to': 0.5, 'by': 0.25}}}],
      'designs': [{'rule': 'UCB', 'burn_in': {'sweep': [5, 10]}}],
      'missingness': [{'sweep': {'from': 0, 'to': 0.5, 'by': 0.25}}]}"
  )
  both <- list(b = list(sweep = c(0, 1)), a = list(sweep = c(0, 0.5)))
  expect_sent(
    list(arm_names = c("a", "b"), missingness = both),
    "{'arm_names': ['a', 'b'], 'missingness': [[{'sweep': [0, 0.5]}, {'sweep': [0, 1]}]]}"
  )
  expect_error(study_bytes(list(arm_names = c("a", "b"), missingness = both[1])), "each arm")
  expect_error(study_bytes(list(missingness = list(on_failure = c(sweep = 0:1)))), "not with c")
})

test_that("analyses may be listed, and their names are their labels", {
  expect_sent(
    list(analysis = list(main = list(), strict = c(alpha = 0.125), list(test = "wald"))),
    "{'analysis': [{'label': 'main'}, {'alpha': 0.125, 'label': 'strict'}, {'test': 'wald'}]}"
  )
  expect_sent(
    list(analysis = data.frame(missing = c("exclude", "failure"))),
    "{'analysis': [{'missing': 'exclude'}, {'missing': 'failure'}]}"
  )
  expect_sent(
    list(analysis = list(alpha = list(sweep = c(0.125, 0.25)))),
    "{'analysis': {'alpha': {'sweep': [0.125, 0.25]}}}"
  )
})

test_that("a plan and the nulls take missingness as the study does", {
  expect_sent(list(plan = list()), "{'plan': {}}")
  rates <- c(b = 0.5, a = 0)
  expect_sent(
    list(
      arm_names = c("a", "b"), analysis = list(null_missingness = rates),
      plan = list(scenario = "hoped", missingness = rates)
    ),
    "{'arm_names': ['a', 'b'], 'analysis': {'null_missingness': [[0, 0.5]]},
      'plan': {'scenario': 'hoped', 'missingness': [0, 0.5]}}"
  )
  expect_sent(
    list(analysis = list(null_missingness = list(0, c(on_failure = 0.5)))),
    "{'analysis': {'null_missingness': [0, {'on_failure': 0.5}]}}"
  )
})

test_that("a data frame has an entry in each row, however it holds the arms", {
  rates <- rbind(c(0.25, 0.25), c(0.25, 0.5))
  for (success in list(rates, I(rates), I(list(rates[1, ], rates[2, ])))) {
    scenarios <- data.frame(name = factor(c("b", "a")), success, n = 20L, delay = c(NA, 5))
    names(scenarios) <- sub("^X", "success.", names(scenarios))
    expect_sent(
      list(scenarios = scenarios),
      "{'scenarios': [{'name': 'b', 'success': [0.25, 0.25], 'n': 20},
                      {'name': 'a', 'success': [0.25, 0.5], 'n': 20, 'delay': 5}]}"
    )
  }
  expect_sent(
    list(scenarios = data.frame(success = cbind(a = 0.25, b = 0.5), n = 9)),
    "{'scenarios': [{'success': [0.25, 0.5], 'n': 9}], 'arm_names': ['a', 'b']}"
  )
  expect_sent(
    list(missingness = expand.grid(c(0, 0.5), 0.25)),
    "{'missingness': [[0, 0.25], [0.5, 0.25]]}"
  )
})

test_that("what jsonlite has simplified is sent as it was", {
  json <- "{'designs': [{'rule': 'FR', 'prior': [[1, 2], [3, 4]]},
                        {'rule': 'UCB', 'stopping': {'looks': [5, 9], 'futility': {'z': [0, null]}}}],
            'missingness': [[0, 0.5]]}"
  expect_sent(jsonlite::fromJSON(gsub("'", '"', json)), json)
})

test_that("equivalence and expected success may be named vectors", {
  expect_sent(
    list(designs = list(rule = "FR", stopping = list(
      equivalence = c(difference = 0.25, probability = 0.5), expected_success = c(predictive = 0.75)
    ))),
    "{'designs': [{'rule': 'FR', 'stopping': {
      'equivalence': {'difference': 0.25, 'probability': 0.5},
      'expected_success': {'predictive': 0.75}}}]}"
  )
})

test_that("what is not a study is an error before any request", {
  expect_error(study_bytes("absent.json"), "no file absent.json", class = "trialbandit_error")
  expect_error(study_bytes(1:3), "must be a list")
  expect_error(study_bytes(list(seed = mean)), "`seed` cannot be a function")
  expect_error(find_service("ftp://127.0.0.1", ""), "must be an address")
  expect_error(job_status(NULL), "must be a job")
})

test_that("a scale's rows are a matrix, a table, a data frame or a list, and name the arms", {
  chances <- rbind(placebo = c(well = 0.25, ill = 0.75), drug = c(0.5, 0.5))
  listed <- list(placebo = chances[1, ], drug = chances[2, ])
  for (given in list(chances, as.table(chances), as.data.frame(chances), listed)) {
    expect_sent(
      list(scenarios = list(values = 0:1, probabilities = given)),
      "{'scenarios': [{'values': [0, 1], 'probabilities': [[0.25, 0.75], [0.5, 0.5]]}],
        'arm_names': ['placebo', 'drug']}"
    )
  }
  expect_sent(
    list(arm_names = c("drug", "placebo"), scenarios = list(probabilities = chances)),
    "{'arm_names': ['drug', 'placebo'],
      'scenarios': [{'probabilities': [[0.5, 0.5], [0.25, 0.75]]}]}"
  )
  for (control in list(chances[1, ], chances[1, , drop = FALSE], listed[1])) {
    expect_sent(
      list(scenarios = list(probabilities = control, odds_ratio = c(a = 1, b = 2))),
      "{'scenarios': [{'probabilities': [0.25, 0.75], 'odds_ratio': [1, 2]}],
        'arm_names': ['a', 'b']}"
    )
  }
})

test_that("a normal outcome's means name the arms, and SDs and stand-ins are matched to them", {
  expect_sent(
    list(
      scenarios = list(mean = c(placebo = 7, drug = 6), sd = c(drug = 3, placebo = 2)),
      analysis = list(missing = c(drug = 9, placebo = 0))
    ),
    "{'scenarios': [{'mean': [7, 6], 'sd': [2, 3]}], 'analysis': {'missing': [0, 9]},
      'arm_names': ['placebo', 'drug']}"
  )
  expect_sent(
    list(scenarios = data.frame(mean = rbind(c(placebo = 7, drug = 6)), sd = 2)),
    "{'scenarios': [{'mean': [7, 6], 'sd': 2}], 'arm_names': ['placebo', 'drug']}"
  )
})
