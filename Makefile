# Targets install whatever they lack: Debian packages, then a .venv. None removes a package.
# An area's own targets are in a .mk file in its folder. `make help` shows the text after ##.

# The one that an installed receiver runs on, whatever else comes first on the PATH.
PYTHON ?= $(or $(wildcard /usr/bin/python3),python3)
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --use-pep517 --prefer-binary
APT := sh packaging/apt-install.sh
PYTEST := $(BIN)/pytest -q -n 2
# Prerequisites: the two programs alone, with what the quick tests need, or with what all need.
PROGRAMS := .venv/programs
QUICK := .venv/quick
READY := .venv/ready

.PHONY: help setup packages test-packages test-all-packages demo test test-all lint clean
.PHONY: conformance reception speed fm soak faults endure figures

help:
	@sed -n 's/^\([a-z0-9-]*\):.*## /\1\t/p' $(MAKEFILE_LIST) | \
	    awk -F '\t' '{ printf "make %-14s %s\n", $$1, $$2 }'

packages:
	@$(APT) build run bench

test-packages: packages
	@$(APT) test

test-all-packages: test-packages
	@$(APT) test-all

$(PROGRAMS): pyproject.toml setup.py $(wildcard tuners/native/*.[ch]) | packages
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

$(QUICK): pyproject.toml | $(PROGRAMS) test-packages
	$(PIP) --editable '.[test]'
	touch $@

$(READY): pyproject.toml | $(QUICK) test-all-packages
	$(PIP) --editable '.[dev]'
	touch $@

setup: $(READY)

demo: $(PROGRAMS) ## hear a warning, with no hardware
	$(BIN)/dabwarn-bench demo

lint: $(QUICK)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# tests/parts.py says which test is in which part.
test: lint ## lint, types, unit tests, some scenarios, and Tests 2, 3, 4 and 7
	$(PYTEST) --part quick --dist worksteal

test-all: test $(READY) ## those, then every scenario, devices, browser, sound servers, the package
	$(PYTEST) --part rest --dist loadfile -m "realtime and not long"
	$(PYTEST) --part rest --dist worksteal -m "not realtime and not long"

conformance: $(QUICK) ## long: TS 104 090 from ETI, over RF and live
	$(BIN)/dabwarn-bench test 2 3 4 7
	$(BIN)/dabwarn-bench test 2 3 4 7 --rf
	$(BIN)/dabwarn-bench test 2 3 4 7 --rf --fading tu6 --doppler 25 --snr 16
	$(BIN)/dabwarn-bench test 2 3 4 7 --live
	$(BIN)/dabwarn-bench test --profile domestic --rf

reception: $(READY) ## long: clean sound against SNR, beside welle-cli
	$(BIN)/dabwarn-bench reception --seed 41546 --plot docs/reception.svg

speed: $(READY) ## long: CPU, memory and delays, beside welle-cli
	$(BIN)/python -m compileall -q positioning tuners hmi_bridge vehicle
	$(BIN)/dabwarn-bench speed

fm: $(QUICK) ## long: FM's cost, RDS and the FSK detector
	$(BIN)/dabwarn-bench fm

soak: $(QUICK) ## long: 20,000 alerts in random journeys
	$(BIN)/dabwarn-bench soak --jobs 2

faults: $(READY) ## long: devices that die or hang, and 200 kills while the state is written
	$(PYTEST) -m long -rP tests/trust

endure: $(QUICK) ## long: 24 hours of signal, then 30 minutes live
	$(BIN)/dabwarn-bench endure
	$(BIN)/dabwarn-bench endure --live

figures: $(READY) ## long: measure all of docs/figures.md anew, or ONLY="some sections"
	$(BIN)/python -m compileall -q positioning tuners hmi_bridge vehicle
	$(BIN)/python -m testbench.figures docs/figures.md $(ONLY)

clean:
	rm -rf .venv build dist *.egg-info tuners/native/*.so

include packaging/packaging.mk $(sort $(shell find tests testbench -name '*.mk'))
