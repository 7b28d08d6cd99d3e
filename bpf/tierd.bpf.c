/* The memory programs, as one object, because they share maps. Each header holds one job. */
#include "charge.h"
#include "files.h"
#include "flush.h"
#include "frames.h"
#include "locate.h"
#include "migrate.h"
#include "reclaim.h"
#include "usage.h"
#include "walk.h"

char LICENSE[] SEC("license") = "Dual MIT/GPL";
