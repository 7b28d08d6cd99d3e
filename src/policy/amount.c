#include "policy/amount.h"

#include "units.h"

uint64_t amount_bytes(struct amount amount, uint64_t base, double local_part)
{
    switch (amount.kind) {
    case AMOUNT_BYTES:
        return amount.bytes;
    case AMOUNT_PERCENT:
        return scale_u64(base, amount.fraction);
    case AMOUNT_AUTO:
        return scale_u64(base, local_part);
    case AMOUNT_MAX:
        break;
    }
    return UNLIMITED;
}
