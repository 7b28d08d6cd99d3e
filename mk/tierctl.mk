# Unit tests of tierctl link the files that they cover, which are not in the library.

tierctl_objects = $(patsubst %,$(BUILD)/asan/obj/src/tierctl/%.o,$(1))

$(BUILD)/unit/test_tierctl_client: $(call tierctl_objects,client)
$(BUILD)/unit/test_tierctl_doctor: $(call tierctl_objects,findings inquest)
$(BUILD)/unit/test_tierctl_views: $(call tierctl_objects,cells explanation rows table)
