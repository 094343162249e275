# `make install`, `make uninstall` and `make deb`; included by the Makefile.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/objctl
BASH_COMPLETIONS ?= $(DATADIR)/bash-completion/completions
ZSH_COMPLETIONS ?= $(DATADIR)/zsh/site-functions
FISH_COMPLETIONS ?= $(DATADIR)/fish/vendor_completions.d

VERSION := $(shell sed -n 's/.*define OBJCTL_VERSION "\(.*\)"/\1/p' libcore/include/objctl/compiler.h)

# Calls $(1) with the mode, the source, the directory and the name of each file to install.
each_file = $(foreach file,$(3),$(call $(1),$(2),$(file),$(4),$(notdir $(file))))
define installed
$(call each_file,$(1),755,$(PROGRAMS),$(BINDIR))
$(call each_file,$(1),644,$(wildcard man/*.1),$(MANDIR)/man1)
$(call each_file,$(1),644,$(wildcard man/*.8),$(MANDIR)/man8)
$(call each_file,$(1),644,$(wildcard README.md),$(DOCDIR))
$(call each_file,$(1),644,$(wildcard docs/*.md),$(DOCDIR)/docs)
$(call each_file,$(1),644,$(wildcard libcore/include/objctl/*.h),$(INCLUDEDIR)/objctl)
$(call $(1),644,$(BUILD)/libcore.a,$(LIBDIR),libobjctl.a)
$(call $(1),644,packaging/objctl.pc,$(LIBDIR)/pkgconfig,objctl.pc)
$(call $(1),644,completions/objctl.bash,$(BASH_COMPLETIONS),objctl)
$(call $(1),644,completions/_objctl,$(ZSH_COMPLETIONS),_objctl)
$(call $(1),644,completions/objctl.fish,$(FISH_COMPLETIONS),objctl.fish)
endef

destination = $(call quoted,$(DESTDIR)$(1))

# A rename puts each file in place, so a running server never finds half of a program.
define install_file
@install -D -m $(1) $(2) $(call destination,$(3)/.$(4).new) && \
	mv -f $(call destination,$(3)/.$(4).new) $(call destination,$(3)/$(4))

endef

define remove_file
@rm -f $(call destination,$(3)/$(4))

endef

space := $() $()
pc_variable = $(call quoted,$(1)=$(subst $(space),\ ,$(2)))

# It installs no Debian packages, and as root it rebuilds nothing that is up to date.
install: all
	$(call installed,install_file)
	@{ printf '%s\n' $(call pc_variable,libdir,$(LIBDIR)) \
		$(call pc_variable,includedir,$(INCLUDEDIR)) version=$(VERSION) \
		'libraries=$(CORE_LIBRARIES:%=-l%)' '' && cat packaging/objctl.pc; \
	} >$(call destination,$(LIBDIR)/pkgconfig/objctl.pc)
	@echo Installed objctl $(VERSION) under $(call destination,$(PREFIX))

uninstall:
	$(call installed,remove_file)
	@for own in $(call destination,$(INCLUDEDIR)/objctl) $(call destination,$(DOCDIR)/docs) \
		$(call destination,$(DOCDIR)); do \
		[ ! -d "$$own" ] || rmdir --ignore-fail-on-non-empty "$$own"; done

deb:
	@$(NEED) build deb
	@$(MAKE) $(AGAIN) -s all
	@MAKE='$(MAKE)' packaging/deb/build '$(BUILD)' $(VERSION) $(STATIC)

.PHONY: install uninstall deb
