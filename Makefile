VENV ?= .venv
PEERS ?= .venv-peers
RELEASE_COMMIT := cb37e95
RELEASE ?= .venv-release-$(RELEASE_COMMIT)
BIN := $(VENV)/bin

# The first supported Python on the PATH, unless PYTHON names one.
IS_SUPPORTED := import sys, venv, ensurepip; sys.exit(not (3, 11) <= sys.version_info < (3, 15))
CANDIDATES := $(or $(PYTHON),python3 python3.13 python3.12 python3.11 python3.14 python)
FOUND = $(shell for p in $(CANDIDATES); do $$p -c '$(IS_SUPPORTED)' 2>/dev/null && echo $$p && break; done)
NEW_VENV = $(or $(FOUND),$(error simkm needs Python 3.11 to 3.14 with venv: install Python 3.13, or give PYTHON=)) -m venv

.PHONY: reproduce test docs pages bench slurm

reproduce: $(VENV)/installed
	$(BIN)/simkm reproduce

test: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2

docs: $(VENV)/installed
	$(BIN)/sphinx-build -q -W --keep-going docs build/docs
	@echo "Open build/docs/index.html"

# Needs chromium and pdftotext. ONLY="cox_ties gamma_tail" picks some of the studies.
pages: $(VENV)/installed
	$(BIN)/python tests/pages/check_pages.py $(ONLY)

# ONLY="scan cox" picks some of the benchmarks; ONLY=--write also puts the tables in the manual.
bench: $(VENV)/installed $(PEERS)/installed $(RELEASE)/installed
	SIMKM_PEERS_PYTHON=$(abspath $(PEERS))/bin/python \
	SIMKM_RELEASE_PYTHON=$(abspath $(RELEASE))/bin/python \
	$(BIN)/python experiments/benchmarks/bench.py $(ONLY)

# As root, with Debian's slurmctld, slurmd, slurm-client and munge.
slurm: $(VENV)/installed
	$(BIN)/pytest -q tests/slurm

$(VENV)/installed: pyproject.toml setup.py
	$(NEW_VENV) $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# One by one, so that a peer that will not install is skipped and the others still run.
$(PEERS)/installed: experiments/benchmarks/peers.txt
	$(NEW_VENV) $(PEERS)
	-grep -v '^#' $< | xargs -n 1 $(PEERS)/bin/python -m pip install --quiet
	touch $@

# The last release, against which the benchmarks measure gains.
$(RELEASE)/installed:
	$(NEW_VENV) $(RELEASE)
	mkdir -p $(RELEASE)/source
	git archive $(RELEASE_COMMIT) | tar -x -C $(RELEASE)/source
	$(RELEASE)/bin/python -m pip install --quiet $(RELEASE)/source
	touch $@
