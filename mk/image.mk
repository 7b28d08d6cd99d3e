# `make image`, and what the Kubernetes test needs. docs/kubernetes.md describes the first.

IMAGE_NAME ?= localhost/tierd:$(VERSION)
KUBERNETES_VERSION := 1.34

.PHONY: image

image: $(BUILD)/tierd-image.tar

# Made again each time, since its name and Debian's packages can change.
.PHONY: $(BUILD)/tierd-image.tar
$(BUILD)/tierd-image.tar: deb
	@scripts/install-packages umoci
	@scripts/build-image $(DEB) $(IMAGE_NAME) $@

# Debian has no Kubernetes server, so this is conda-forge's build.
$(BUILD)/kubernetes:
	@command -v micromamba >/dev/null || { echo "The Kubernetes test needs micromamba; install it" >&2; exit 1; }
	$(RM) -r $@.env $@.new
	micromamba create -q -y -p $(abspath $@.env) --override-channels -c conda-forge \
		kubernetes-server=$(KUBERNETES_VERSION) kubernetes-client=$(KUBERNETES_VERSION)
	install -D -t $@.new $(addprefix $@.env/bin/kube,let ctl -apiserver -controller-manager -scheduler)
	$(RM) -r $@.env
	mv $@.new $@
