# Every target sets up what it needs in .venv. Pass options with ARGS="--set key=value".

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
VARPOL := $(BIN)/varpol
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

THESIS_PAGE := runs/thesis.html

USER_READY := $(VENV)/.installed
EXAMPLES_READY := $(VENV)/.installed-examples
DEV_READY := $(VENV)/.installed-dev

.DEFAULT_GOAL := help
.NOTPARALLEL:
.PHONY: $(shell sed -n 's/^\([a-z][a-z0-9.-]*\):.*/\1/p' Makefile)

help: ## List these targets
	@awk -F ':.*## ' '/^##@/ {printf "\n%s\n", substr($$0, 5)} \
	  /^[a-z].*## / {printf "  %-22s%s\n", $$1, $$2}' Makefile

install: $(USER_READY) ## Install varpol into .venv

##@ The thesis (Seixas 2016)
SECTIONS := thesis-4 thesis-5.1 thesis-5.2 thesis-5.2.1 thesis-5.2.2 thesis-5.3 thesis-6
AS_SECTION = --full
thesis: AS_SECTION = --brief --index $(THESIS_PAGE)
thesis: QUIET = @
thesis: fresh-thesis-page $(SECTIONS) ## Each section's headline, the scoreboard, and a page of all reports
	@echo
	@$(VARPOL) reproduce thesis-scoreboard --index $(THESIS_PAGE)
fresh-thesis-page:
	@rm -f $(THESIS_PAGE)
thesis-4: install ## The optimal policy
	$(QUIET)$(VARPOL) solve $@ $(AS_SECTION) $(ARGS)
thesis-5.1: install ## The simulation
	$(QUIET)$(VARPOL) simulate $@ $(AS_SECTION) $(ARGS)
thesis-5.2: install ## The sweep over errors in volatility
	$(QUIET)$(VARPOL) sweep-volatility $@ $(AS_SECTION) $(ARGS)
thesis-5.2.1: install ## Volatility underestimated by 6%
	$(QUIET)$(VARPOL) simulate $@ $(AS_SECTION) $(ARGS)
thesis-5.2.2: install ## Volatility underestimated by 20%
	$(QUIET)$(VARPOL) simulate $@ $(AS_SECTION) $(ARGS)
thesis-5.3: install ## The charge without the 60-day average
	$(QUIET)$(VARPOL) simulate $@ $(AS_SECTION) $(ARGS)
thesis-6: install ## The S&P 500
	$(QUIET)$(VARPOL) backtest-sp500 $@ $(AS_SECTION) $(ARGS)

##@ Beyond the thesis
thesis-sensitivity: install ## The thesis's saving with each assumption changed in turn
	$(VARPOL) batch $@ $(ARGS)
study-rules: install ## The saving by set of rules and tail of losses
	$(VARPOL) $@ $(ARGS)
study-caution: install ## How much saving buys how much tolerance
	$(VARPOL) $@ $(ARGS)
study-fine: install ## The fine that removes the gain from under-reporting
	$(VARPOL) $@ $(ARGS)
compare: install ## The strategies against each other, out of sample
	$(VARPOL) $@ $(ARGS)
study-assets: install ## The strategies on shares, bonds, currencies and mixes
	$(VARPOL) $@ $(ARGS)
forecast: install ## Risk models of a book, tested and ranked
	$(VARPOL) $@ $(ARGS)
design-rules: install ## Rules under which the truth is cheapest
	$(VARPOL) $@ $(ARGS)
audit-power: install ## The size and power of the supervisor's tests
	$(VARPOL) $@ $(ARGS)

##@ The other papers
dyles: install ## McAleer, Jimenez-Martin and Pérez-Amaral (2009)
	$(VARPOL) dyles-calibrate $@ $(ARGS)
portfolio-chapter-3: $(EXAMPLES_READY) ## Kleinknecht (2017): heuristics and the coverage constraint
	$(VARPOL) optimize-portfolio $@ $(ARGS)
portfolio-chapter-4: $(EXAMPLES_READY) ## Kleinknecht (2017): GARCH-DCC scenarios
	$(VARPOL) optimize-portfolio $@ $(ARGS)
portfolio-chapter-5: $(EXAMPLES_READY) ## Kleinknecht (2017): the put hedge
	$(VARPOL) hedge-portfolio $@ $(ARGS)
cuoco-liu: install ## Cuoco and Liu (2004), Tables 1 to 6
	for table in 1 2 3 4 5 6; do $(VARPOL) solve-investment $@-table-$$table $(ARGS) || exit; done
lawrence: install ## Lawrence (2000)
	$(VARPOL) simulate-desk $@ $(ARGS)
reproduce: install ## The scoreboard of every paper
	$(VARPOL) $@ $(ARGS)

##@ Development
test: $(DEV_READY) ## Run the tests
	$(BIN)/pytest -q -n auto --maxprocesses 4 $(ARGS)
lint: $(DEV_READY) ## Run ruff, mypy and import-linter
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
images: install ## Draw the manual's pictures
	$(BIN)/python scripts/draw_images.py
bench: $(DEV_READY) ## Measure speed; ARGS names benchmarks
	$(BIN)/python -m benchmarks $(ARGS)
bench-discrete-dp: $(DEV_READY) ## The solver against QuantEcon (minutes, 10 GB)
	$(BIN)/python -m benchmarks discrete_dp

$(USER_READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable .
	touch $@
$(EXAMPLES_READY): $(USER_READY)
	$(PIP) --editable '.[examples]'
	touch $@
$(DEV_READY): $(USER_READY)
	$(PIP) --editable '.[dev]'
	touch $@
