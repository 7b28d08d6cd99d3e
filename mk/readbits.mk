# The accessed-bits benchmark times tierd's own reader.
$(BUILD)/guest/readbits: $(BUILD)/libtierd.a
