# shellcheck shell=bash disable=SC2154 # the variables of the other libraries
# fastText trains a 360 MiB matrix of word vectors on two threads. It needs the package fasttext.

# Made-up words, each as frequent as one over its rank.
make_text() {
    awk 'BEGIN {
        srand(1)
        for (i = 1; i <= 200000; i++)
            printf "%x%s", int(20000 ^ rand()) * 2654435761 % 2147483647, i % 20 ? " " : "\n"
    }' >/var/tmp/words
}

# fastText prints its mean rate since it began to train, ten times a second.
fasttext_progress() {
    local rate ms
    read_clock
    ms=$((now_ms - training_start_ms))
    rate=$(tail -c 300 /tmp/fasttext.log | grep -oP 'thread: *\K[0-9]+(?= )' | tail -n 1)
    echo "$((2 * rate * ms / 1000)) $ms"
}

# In the cgroup `fasttext`, after make_text. Returns once it is training.
start_fasttext() {
    make_cgroup fasttext
    exec_in_cgroup fasttext fasttext cbow -input /var/tmp/words -output /var/tmp/vectors -dim 300 \
        -bucket 300000 -minCount 1 -epoch 1000 -thread 2 2>/tmp/fasttext.log &
    disown
    POLL=0.2 wait_until 180 grep -q Progress /tmp/fasttext.log
    training_start_ms=$now_ms
}
