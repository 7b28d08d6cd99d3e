#!/bin/bash
# fastText trains a 360 MiB matrix of word vectors on two threads. Its text follows Zipf's law.
# packages: fasttext
# shape: parallel
# meter: 400
# timeout: 2400
. tests/bench/lib/busy.sh
. tests/vm/lib/fasttext.sh

measure() {
    start_fasttext
    measure_busy Words fasttext_progress fasttext
}
make_text
leave_local_memory 160
compare_busy_systems measure
