BUILD ?= build
CFLAGS ?= -O2 -g

LANGUAGE = -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -pthread
WARNINGS = -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla
CORE_LIBS = -lsqlite3 -lcrypto -ljansson -lisal

sources = $(sort $(wildcard $(1)/*.c $(1)/*/*.c))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources,$(1)))

all: $(BUILD)/objctl $(BUILD)/objctl-fcgi $(BUILD)/libcore.a

$(BUILD)/libcore.a: $(call objects,libcore)
	rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/objctl: $(call objects,cmd) $(BUILD)/libcore.a
	$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^ $(CORE_LIBS)

$(BUILD)/objctl-fcgi: $(call objects,fcgi) $(BUILD)/libcore.a
	$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^ -lfcgi -lexpat $(CORE_LIBS)

# Each part sees its own folder and the public headers, and nothing else.
$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(LANGUAGE) $(WARNINGS) -Ilibcore/include -I$(firstword $(subst /, ,$<)) \
		$(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

-include $(wildcard $(BUILD)/obj/*/*.d $(BUILD)/obj/*/*/*.d)

.PHONY: all
