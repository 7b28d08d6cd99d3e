# The daemon's files are not in the library, so a unit test of one names it here.

$(BUILD)/unit/test_request: $(BUILD)/asan/obj/src/tierd/request.o
