# make               build objctl, objctl-fcgi and libcore.a in $(BUILD); installs nothing
# make serve         run the server in the foreground
# make test          run the tests; T=tests/cli picks files or folders
# make test-cgi      run the HTTP suites with the responder as CGI, under fcgiwrap
# make test-packed   run the object suites on buckets that pack their small objects
# make test-clients  run real S3 clients against the server
# make test-cluster  run two gateways on GlusterFS; K=WORD picks tests, RATES=1 measures instead
# make test-s3       run ceph/s3-tests from the checkout in S3_TESTS; K=EXPRESSION picks tests
# make test-threads  run the threaded tests under ThreadSanitizer
# make test-long     run the long versions: test-sweeps, -model, -crashes, -harm, -mutants and -sizes
# make fuzz          run each fuzzer for FUZZ_SECONDS (300); FUZZERS="xml log" picks some
# make test-limits   try the limits that take long to reach, and the timeouts
# make test-soak     run ten minutes of mixed load; SOAK='--seconds 60' passes options
# make bench         measure against baselines; ROW=get-4k picks rows
# make lint          check every source file; `make format` lays out the C
# make man           write the manual pages from the command tables
# make packages      install what building and serving need
# make install       install under PREFIX (/usr/local), inside DESTDIR; `make uninstall` undoes it
# make deb           build a Debian package in $(BUILD)
# make clean
#
# The targets that serve, test, measure, check or package install the Debian packages they lack.

BUILD ?= build
CFLAGS ?= -O2 -g
# Libraries to link statically where their archive exists. Only libcrypto's few hash functions
# are used, and loading all of it would take a short command longer than its work does.
STATIC ?= crypto uring
# For example address,undefined. Give such a build a BUILD of its own.
SANITIZE ?=

LANGUAGE = -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -pthread
WARNINGS = -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla
HARDENING = -fPIE -fstack-protector-strong -fstack-clash-protection \
	$(if $(filter x86_64,$(MACHINE)),-fcf-protection)
LINKING = -pie -pthread -Wl,-z,relro,-z,now,-z,noexecstack,--as-needed
MACHINE := $(shell uname -m)

ifeq ($(SANITIZE),)
HARDENING += -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2
else
HARDENING += -fsanitize=$(SANITIZE) -fno-sanitize-recover=all -fno-omit-frame-pointer
# Their tables hold 70,000 pointers, which each start would have to relocate.
LINKING := $(LINKING:-pie=-no-pie)
# With its shared runtimes, gcc's UBSan ignores log_path when ASan is loaded too.
LINKING += $(if $(findstring clang,$(CC)),,-static-libasan -static-libubsan)
endif

archive = $(filter /%,$(shell $(CC) -print-file-name=lib$(1).a 2>/dev/null))
library = $(or $(if $(filter $(1),$(STATIC)),$(call archive,$(1))),-l$(1))
CORE_LIBRARIES = sqlite3 crypto jansson isal uring m
CORE_LIBS := $(foreach name,$(CORE_LIBRARIES),$(call library,$(name)))
FCGI_LIBS := $(foreach name,fcgi expat,$(call library,$(name)))

# Each part sees its own folder and the public headers, and nothing else. Tests see all of libcore.
part = $(firstword $(subst /, ,$(1)))
includes = -Ilibcore/include -I$(call part,$(1)) $(if $(filter tests/%,$(1)),-Ilibcore) \
	$(if $(filter tests/access/% tests/fuzz/%,$(1)),-Ifcgi)
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) $(HARDENING) $(CPPFLAGS) $(CFLAGS)
LINK = $(CC) $(HARDENING) $(CFLAGS) $(LINKING) $(LDFLAGS)

SOURCES := $(sort $(shell find $(wildcard cmd fcgi libcore tests) -name node_modules -prune -o \
	-name '*.c' -print))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(filter $(1),$(SOURCES)))

PROGRAMS = $(BUILD)/objctl $(BUILD)/objctl-fcgi
FAULT_PROGRAMS = $(PROGRAMS:$(BUILD)/%=$(BUILD)/faults/%)
UNIT_TESTS = $(patsubst tests/%.c,$(BUILD)/%,$(filter tests/unit/%,$(SOURCES)))
UNIT_SUPPORT = $(call objects,$(patsubst %,tests/support/%.c,unit checks fixture))
# Linked ahead of libcore.a, these stand in for its sys.o.
FAULT_OBJECTS = $(BUILD)/obj/libcore/base/sys-faults.o $(call objects,tests/support/faults.c)

ALLOCATORS = malloc calloc realloc aligned_alloc strdup
COMMA = ,
ALLOCATOR_WRAPS = $(patsubst %,-Wl$(COMMA)--wrap=%,$(ALLOCATORS))

# `make V=1` shows the commands.
show = $(if $(V),,@printf '  %-5s %s\n' $(1) $(2);)
NEED = CC='$(CC)' CPPFLAGS='$(CPPFLAGS)' packaging/need
# A second make, which sees the packages that the first installed, and uses every core.
AGAIN = --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
DRIVE = BUILD='$(BUILD)' SANITIZE='$(SANITIZE)' PYTHONPATH=tests/support:tests/s3 python3 -B
RUN_TESTS = BUILD='$(BUILD)' SANITIZE='$(SANITIZE)' tests/run

all: $(PROGRAMS) $(BUILD)/libcore.a

test-programs: all $(FAULT_PROGRAMS) $(UNIT_TESTS) $(BUILD)/print-routes

objects: $(call objects,%)

packages:
	@$(NEED) build serve

serve: packages
	@$(MAKE) $(AGAIN) -s all
	@exec $(BUILD)/objctl serve

test:
	@$(NEED) build serve deb test
	@$(MAKE) $(AGAIN) -s test-programs
	@$(RUN_TESTS) $(T)

test-cgi:
	@SERVER_MODE=cgi $(MAKE) --no-print-directory test T='$(or $(T),tests/rest tests/s3)'

PACKED_SUITES = cli/objects cli/listing cli/trees cli/growing rest/objects rest/append \
	rest/multipart rest/batch s3/object s3/files s3/append

test-packed:
	@PACK_BELOW=64K $(MAKE) --no-print-directory test T='$(or $(T),$(PACKED_SUITES:%=tests/%.bats))'

test-clients:
	@$(NEED) build serve test clients
	@$(MAKE) $(AGAIN) -s all
	@$(RUN_TESTS) $(or $(T),tests/clients)

test-cluster:
	@$(NEED) build serve
	@$(MAKE) $(AGAIN) -s all
	@BUILD='$(BUILD)' tests/cluster/run $(if $(RATES),--rates,$(K))

test-s3:
	@$(NEED) build serve s3-tests
	@$(MAKE) $(AGAIN) -s all
	@BUILD='$(BUILD)' tests/conformance/s3-tests '$(S3_TESTS)' $(if $(K),-k '$(K)')

test-limits:
	@$(NEED) build serve test
	@$(MAKE) $(AGAIN) -s all
	@$(DRIVE) tests/limits largest && $(DRIVE) tests/limits timeouts

test-soak:
	@$(NEED) build serve test
	@$(MAKE) $(AGAIN) -s all
	@$(DRIVE) tests/soak $(SOAK)

bench:
	@$(NEED) build serve bench
	@$(MAKE) $(AGAIN) -s all
	@BUILD='$(BUILD)' PYTHONPATH=tests/support python3 -B tests/bench $(BENCH) $(ROW)

man: $(BUILD)/objctl
	@mkdir -p man && $(BUILD)/objctl __manuals man

clean:
	rm -rf $(BUILD)

$(BUILD)/libcore.a: $(call objects,libcore/%) $(BUILD)/sources
	$(call show,AR,$@) rm -f $@ && $(AR) rcs $@ $(filter %.o,$^)

$(BUILD)/objctl $(BUILD)/faults/objctl: $(call objects,cmd/%)
$(BUILD)/objctl-fcgi $(BUILD)/faults/objctl-fcgi: $(call objects,fcgi/%)
$(BUILD)/print-routes: $(filter-out %/fcgi/main.o,$(call objects,fcgi/% tests/access/%))
$(BUILD)/objctl-fcgi $(BUILD)/faults/objctl-fcgi $(BUILD)/print-routes: OWN_LIBS = $(FCGI_LIBS)
$(UNIT_TESTS): $(BUILD)/%: $(BUILD)/obj/tests/%.o $(UNIT_SUPPORT)
$(filter $(BUILD)/unit/sweep_%,$(UNIT_TESTS)): $(call objects,tests/support/sweep/%)
$(BUILD)/unit/linearizable: $(call objects,tests/support/linear/%)
$(BUILD)/unit/model: $(call objects,tests/support/model/%)
$(FAULT_PROGRAMS) $(UNIT_TESTS): $(FAULT_OBJECTS)
$(FAULT_PROGRAMS) $(UNIT_TESTS): WRAPS = $(ALLOCATOR_WRAPS)

$(PROGRAMS) $(FAULT_PROGRAMS) $(UNIT_TESTS) $(BUILD)/print-routes: $(BUILD)/libcore.a
	@mkdir -p $(@D)
	$(call show,LINK,$@) $(LINK) -o $@ $(filter %.o,$^) $(BUILD)/libcore.a \
		$(WRAPS) $(OWN_LIBS) $(CORE_LIBS) $(LDLIBS)

$(BUILD)/obj/%.o: %.c $(BUILD)/flags
	@mkdir -p $(@D)
	$(call show,CC,$<) $(COMPILE) $(call includes,$<) -MMD -MP -c -o $@ $<

$(BUILD)/obj/fcgi/rest/openapi.o: fcgi/rest/openapi.json

$(BUILD)/obj/%-faults.o: %.c $(BUILD)/flags
	@mkdir -p $(@D)
	$(call show,CC,'$< (faults)') $(COMPILE) -DOBJCTL_FAULTS $(call includes,$<) -MMD -MP -c -o $@ $<

# These two files change when the flags, or the set of sources, do.
quoted = '$(subst ','\'',$(1))'
unchanged = printf '%s\n' $(call quoted,$(1)) | cmp -s - $@
record = mkdir -p $(@D) && printf '%s\n' $(call quoted,$(1)) >$@
FLAGS = $(COMPILE) $(LINK) $(FCGI_LIBS) $(CORE_LIBS) $(LDLIBS)

$(BUILD)/flags: FORCE
	@$(call unchanged,$(FLAGS)) || { $(NEED) --check build && $(call record,$(FLAGS)); }

$(BUILD)/sources: FORCE
	@$(call unchanged,$(SOURCES)) || { $(call record,$(SOURCES)); }

-include $(patsubst %.o,%.d,$(call objects,%) $(FAULT_OBJECTS))
include .ci/lint.mk packaging/install.mk tests/fuzz/fuzz.mk tests/reliability.mk

.PHONY: all test-programs objects packages serve test test-cgi test-clients test-cluster test-s3 bench man clean FORCE
.PHONY: test-packed test-limits test-soak
.DELETE_ON_ERROR:
.SUFFIXES:
