# `make install`, `make uninstall` and `make deb`. docs/install.md describes them.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
SBINDIR ?= $(PREFIX)/sbin
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system
# The programs look in /etc by default, but a private prefix must not reach outside itself.
SYSCONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX:/=)),/etc,$(PREFIX)/etc)

MAN_PAGES := $(wildcard docs/man/*.[1-8])
man_path = $(DESTDIR)$(DATADIR)/man/man$(subst .,,$(suffix $(1)))/$(notdir $(1))
DOC_PATH = $(DESTDIR)$(DATADIR)/doc/tierd
UNIT_PATH = $(DESTDIR)$(UNITDIR)/tierd.service
CONFIG_PATH = $(DESTDIR)$(SYSCONFDIR)/tierd
COMPLETION_PATH = $(DESTDIR)$(DATADIR)/bash-completion/completions

.PHONY: install uninstall deb deb-packages lint-deb lint-man

install: all
	install -D -m755 $(BUILD)/tierd "$(DESTDIR)$(SBINDIR)/tierd"
	install -D -m755 $(BUILD)/tierctl "$(DESTDIR)$(BINDIR)/tierctl"
	install -D -m644 systemd/tierd.service.in "$(UNIT_PATH)"
	sed -i 's|@BINDIR@|$(BINDIR)|; s|@SBINDIR@|$(SBINDIR)|; s|@SYSCONFDIR@|$(SYSCONFDIR)|' "$(UNIT_PATH)"
	$(foreach page,$(MAN_PAGES),install -D -m644 $(page) "$(call man_path,$(page))" &&) true
	install -D -m644 completion/tierctl.bash "$(COMPLETION_PATH)/tierctl"
	ln -sf tierctl "$(COMPLETION_PATH)/tierd"
	install -D -m644 -t "$(DOC_PATH)" $(wildcard docs/*.md docs/*.svg)
	install -D -m644 -t "$(DOC_PATH)/examples" conf/examples/*.conf
	install -D -m644 -t "$(DOC_PATH)/examples/prometheus" conf/prometheus/*
	install -D -m644 -t "$(DOC_PATH)/examples/grafana" conf/grafana/*
	install -d "$(CONFIG_PATH)/policy.d"
	test -e "$(CONFIG_PATH)/tierd.conf" || install -m644 conf/tierd.conf "$(CONFIG_PATH)"

# The configuration stays.
uninstall:
	$(RM) "$(DESTDIR)$(SBINDIR)/tierd" "$(DESTDIR)$(BINDIR)/tierctl" "$(UNIT_PATH)"
	$(RM) $(foreach page,$(MAN_PAGES),"$(call man_path,$(page))")
	$(RM) "$(COMPLETION_PATH)/tierctl" "$(COMPLETION_PATH)/tierd"
	$(RM) -r "$(DOC_PATH)"

DEB := $(BUILD)/tierd_$(VERSION)_$(ARCH).deb
DEB_SOURCES := Makefile mk/install.mk bpf completion conf debian docs include src systemd
BUILD_DEPENDS = $(shell sed -n '/^Build-Depends:/,/^[^ ]/s/^ \([a-z0-9.+-]*\).*/\1/p' debian/control)

deb: $(DEB)

deb-packages:
	@scripts/install-packages build-essential $(BUILD_DEPENDS:debhelper-compat=debhelper) $(if $(CROSS), \
		crossbuild-essential-$(ARCH) $(addsuffix :$(ARCH),libc6-dev $(filter lib% pkgconf,$(BUILD_DEPENDS))))

# dpkg-buildpackage writes into its tree and beside it, so it gets a copy, and none of our variables.
$(DEB): $(shell find $(DEB_SOURCES) -type f) | deb-packages
	$(RM) -r $(BUILD)/deb
	mkdir -p $(BUILD)/deb/tierd
	cp -R --parents $(DEB_SOURCES) $(BUILD)/deb/tierd
	@echo "Building the package; the log is $(BUILD)/deb/log"
	@cd $(BUILD)/deb/tierd && env -i PATH="$$PATH" DEB_BUILD_OPTIONS="$$DEB_BUILD_OPTIONS" \
		dpkg-buildpackage --build=binary --no-sign --host-arch=$(ARCH) \
		>../log 2>&1 || { tail -n 40 ../log; exit 1; }
	cp $(BUILD)/deb/$(@F) $@

TEST_PACKAGES += lintian mandoc

lint-deb: $(DEB)
	@scripts/install-packages lintian
	@lintian --allow-root --fail-on error,warning $(BUILD)/deb/*.changes

lint: lint-man
lint-man:
	@mandoc -T lint -W warning $(MAN_PAGES)
