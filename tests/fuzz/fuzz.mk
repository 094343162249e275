# `make fuzz`, and the replayer that `make test` uses; included by the Makefile.

FUZZERS ?=
FUZZ_SECONDS ?= 300
FUZZ_CC ?= clang

FUZZ_MAINS = $(call objects,tests/fuzz/support/libfuzzer.c tests/fuzz/support/replay.c)
FUZZ_OBJECTS = $(filter-out $(FUZZ_MAINS) %/fcgi/main.o, \
	$(call objects,fcgi/% tests/fuzz/% tests/support/checks.c tests/support/fixture.c))

fuzz:
	@CC='$(FUZZ_CC)' packaging/need build fuzz
	@$(MAKE) $(AGAIN) -s BUILD='$(BUILD)/fuzz' CC='$(FUZZ_CC)' CFLAGS='-O1 -g' \
		SANITIZE=address,undefined,fuzzer-no-link '$(BUILD)/fuzz/libfuzzer'
	@BUILD='$(BUILD)/fuzz' FUZZ_SECONDS='$(FUZZ_SECONDS)' tests/fuzz/run $(FUZZERS)

test-programs: $(BUILD)/replay

$(BUILD)/libfuzzer: OWN_LIBS = -fsanitize=fuzzer
$(BUILD)/libfuzzer $(BUILD)/replay: $(BUILD)/%: $(BUILD)/obj/tests/fuzz/support/%.o \
		$(FUZZ_OBJECTS) $(BUILD)/libcore.a
	$(call show,LINK,$@) $(LINK) -o $@ $^ $(OWN_LIBS) $(FCGI_LIBS) $(CORE_LIBS) $(LDLIBS)

.PHONY: fuzz
