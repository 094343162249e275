# The tests that are too long for `make test`, or need builds of their own; included by the
# Makefile. docs/reliability.md describes them.

UNHURRIED = UNIT_UNHURRIED=1 FILE_TIMEOUT=0
MODEL_SEEDS ?= 100
CRASH_ROUNDS ?= 100
BATCH_STRIDE ?= 29

test-long:
	@$(MAKE) --no-print-directory -k -j1 test-sweeps test-model test-crashes test-harm test-mutants test-sizes

test-sweeps:
	@$(UNHURRIED) SWEEP_POINTS=all BATCH_STRIDE=$(BATCH_STRIDE) $(MAKE) --no-print-directory \
		test T='$(wildcard tests/unit/sweep_*.c) tests/unit/large_batch.c'

test-model:
	@$(UNHURRIED) MODEL_SEEDS=$(MODEL_SEEDS) $(MAKE) --no-print-directory \
		test T='tests/unit/model.c tests/unit/linearizable.c'

test-crashes:
	@$(UNHURRIED) CRASH_ROUNDS=$(CRASH_ROUNDS) FULL_DISK_SIZE=256M $(MAKE) --no-print-directory \
		test T='tests/durability/crash.bats tests/durability/full_disk.bats'

test-harm:
	@$(UNHURRIED) HARM_CASES=all $(MAKE) --no-print-directory test T=tests/harm

test-sizes:
	@FULL_SIZE=1 $(MAKE) --no-print-directory test-clients T='tests/rest/append_load.bats tests/clients/aws.bats'

# A mutant is named after the file of libcore in which one call does nothing.
MUTANTS = $(BUILD)/mutants
$(MUTANTS)/log.o: CALL = sys_fdatasync
$(MUTANTS)/checkpoint.o: CALL = sync_set_flush
$(MUTANTS)/sync.o: CALL = syncfs
$(MUTANTS)/commit.o: CALL = heads_write
$(MUTANTS)/shadow.o: CALL = fs_install
$(MUTANTS)/apply.o: CALL = fence_raise
MUTATED = log checkpoint sync commit shadow
MUTANT_PROGRAMS = $(foreach name,$(MUTATED),$(PROGRAMS:$(BUILD)/%=$(MUTANTS)/$(name)/%)) \
	$(MUTANTS)/apply/linearizable
MUTANT_BASE = $(call objects,tests/mutants/%) $(BUILD)/libcore.a
LINK_MUTANT = @mkdir -p $(@D) && $(LINK) -o $@ $^ $(WRAPS) $(FCGI_LIBS) $(CORE_LIBS) $(LDLIBS)

define COMPILE_MUTANT
@mkdir -p $(@D)
$(call show,CC,'$< (mutant)') $(COMPILE) -D$(CALL)=skip_$(CALL) $(call includes,$<) -c -o $@ $<
endef

$(MUTANTS)/%.o: libcore/store/%.c $(BUILD)/obj/libcore/store/%.o
	$(COMPILE_MUTANT)

$(MUTANTS)/%.o: libcore/filesystem/%.c $(BUILD)/obj/libcore/filesystem/%.o
	$(COMPILE_MUTANT)

$(MUTANTS)/%/objctl: $(MUTANTS)/%.o $(call objects,cmd/%) $(MUTANT_BASE)
	$(LINK_MUTANT)

$(MUTANTS)/%/objctl-fcgi: $(MUTANTS)/%.o $(call objects,fcgi/%) $(MUTANT_BASE)
	$(LINK_MUTANT)

$(MUTANTS)/%/linearizable: WRAPS = $(ALLOCATOR_WRAPS)
$(MUTANTS)/%/linearizable: $(MUTANTS)/%.o $(UNIT_SUPPORT) $(FAULT_OBJECTS) \
	$(call objects,tests/unit/linearizable.c tests/support/linear/%) $(MUTANT_BASE)
	$(LINK_MUTANT)

test-mutants:
	@$(NEED) build serve test
	@$(MAKE) $(AGAIN) -s $(MUTANT_PROGRAMS)
	@tests/mutants/check $(MUTANTS)

# Unoptimized, since building is most of the time that this takes.
THREADED = races mishaps linearizable committer
THREADS_BUILD = BUILD='$(BUILD)/threads' SANITIZE=thread

test-threads:
	@$(NEED) build serve test
	@$(MAKE) $(AGAIN) -s $(THREADS_BUILD) CFLAGS='-O0 -g1' all $(THREADED:%=$(BUILD)/threads/unit/%)
	@$(THREADS_BUILD) MODEL_SEEDS=1 TSAN_OPTIONS=suppressions='$(CURDIR)/tests/support/tsan.suppressions' \
		tests/run $(THREADED:%=tests/unit/%.c) tests/serve/crowd.bats

.PHONY: test-harm test-long test-sweeps test-model test-crashes test-mutants test-sizes test-threads
.SECONDARY: $(patsubst %,$(MUTANTS)/%.o,$(MUTATED) apply)
