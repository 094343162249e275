# `make lint` and `make format`; included by the Makefile. ONLY=cmd limits them to some paths.

ONLY ?= $(wildcard .ci cmd completions fcgi libcore man packaging tests)
FIND = find $(ONLY) -name node_modules -prune -o -type f
named = $(sort $(shell $(FIND) -name '$(1)' -print))
# Files whose first line runs the given interpreter.
scripts = $(shell $(FIND) -exec awk '/^$(HASH)!.*[\/ ]($(1))$$/ { print FILENAME } { nextfile }' {} +)
HASH := \#

C_FILES = $(call named,*.[ch])
SHELL_FILES = $(sort $(call named,*.bash) $(call scripts,bash|sh))
PYTHON_FILES = $(sort $(call named,*.py) $(call scripts,python3))
# Debian's Python has Debian's linters, whichever one is first on PATH.
PYTHON = $(firstword $(wildcard /usr/bin/python3) python3)

# Runs a command on some files, if there are any.
check = $(if $(strip $(2)),$(call show,LINT,$(@:lint-%=%)) $(1) $(2))

LINTS = lint-layout lint-shell lint-bats lint-man lint-python lint-types lint-javascript lint-lua

# The analyzer's steps for one function. Its own default, 225000, takes five times as long.
ANALYZER_STEPS ?= 20000
# A build that has -Werror already need not be compiled a second time.
STRICT = $(if $(filter -Werror,$(CFLAGS)),,BUILD='$(BUILD)/lint' CFLAGS='-O2 -Werror')

lint:
	@$(NEED) build lint
	@$(MAKE) $(AGAIN) -s -k -O $(STRICT) $(LINTS) lint-c

format:
	@$(NEED) lint
	clang-format -i $(C_FILES)

lint-layout:
	$(call check,clang-format --dry-run -Werror,$(C_FILES))

lint-shell:
	$(call check,shellcheck,$(SHELL_FILES))

# Two tests that set one variable are no fault: each has a process of its own.
lint-bats:
	$(call check,shellcheck --exclude SC2030 --exclude SC2031,$(call named,*.bats))

lint-man:
	$(call check,mandoc -Tlint -Wwarning,$(call named,*.[1-8]))

lint-python:
	$(call check,$(PYTHON) -m flake8,$(PYTHON_FILES))

# One folder at a time, since files of the same name in two are not one module.
lint-types:
	$(call check,for folder in,$(if $(PYTHON_FILES),$(sort $(dir $(call named,*.py))); do \
		$(PYTHON) -m mypy --config-file .mypy.ini --cache-dir $(BUILD)/mypy \
			--no-error-summary $$folder*.py || exit; done))

lint-javascript:
	$(call check,sh -ec 'for file; do node --check "$$file"; done' sh, \
		$(call named,*.js) $(call named,*.[cm]js))

lint-lua:
	$(call check,luacheck --quiet --no-color,$(call named,*.lua))

# A file is checked again only when its object is rebuilt, which -Werror must let through first.
lint-c: $(patsubst %.c,$(BUILD)/obj/%.tidy,$(filter $(ONLY) $(ONLY:%=%/%),$(SOURCES)))

$(BUILD)/obj/%.tidy: %.c $(BUILD)/obj/%.o .clang-tidy
	$(call show,TIDY,$<) clang-tidy --quiet $< -- $(LANGUAGE) $(WARNINGS) $(call includes,$<) \
		-fno-caret-diagnostics -Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_STEPS)
	@touch $@

.PHONY: lint format lint-c $(LINTS)
.SECONDARY: $(call objects,%)
