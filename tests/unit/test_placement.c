/* Properties of every plan, on seeded random hosts from 64 MiB to 64 TiB. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "../support/random.h"
#include "arch.h"
#include "config/config.h"
#include "nodes.h"
#include "policy/placement.h"
#include "units.h"

#define CASES 4000
#define MOST_TENANTS 12
#define NODES 4

static struct host {
    struct host_settings settings;
    uint8_t distance[MAX_NODES][MAX_NODES];
    struct tenant_settings policies[MOST_TENANTS];
    struct heat_profile heat[MOST_TENANTS];
    struct node_heat node_heat[MOST_TENANTS][NODES];
    uint64_t usage[MOST_TENANTS][MAX_NODES], stuck[MAX_NODES];
    struct tenant_snapshot tenants[MOST_TENANTS];
    struct snapshot snapshot;
    struct tenant_plan plans[MOST_TENANTS];
    struct claim claims[MOST_TENANTS];
    struct plan plan;
} host;

static struct amount random_amount(uint64_t *seed, uint64_t size, struct amount otherwise)
{
    switch (random_below(seed, 4)) {
    case 0:
        return (struct amount){.kind = AMOUNT_BYTES, .bytes = random_below(seed, size)};
    case 1:
        return (struct amount){.kind = AMOUNT_PERCENT, .fraction = random_fraction(seed)};
    case 2:
        return (struct amount){.kind = AMOUNT_AUTO};
    default:
        return otherwise;
    }
}

static void random_heat(uint64_t *seed, struct heat_profile *heat, struct node_heat nodes[NODES],
                        uint64_t size)
{
    heat->samples = (unsigned)random_below(seed, 8);
    heat->has_huge_pages = random_below(seed, 2);
    heat->ranking = (struct ranking){(uint8_t)random_below(seed, 9), 4};
    for (enum tier tier = 0; tier < TIER_COUNT; tier++)
        for (unsigned filled = 0; filled < 16; filled++) {
            uint64_t class = random_below(seed, HEAT_CLASSES / 2);

            heat->lasting_part[tier][class] = (float)random_fraction(seed) / 4;
            heat->beats[class] = classes_between(0, (unsigned)random_below(seed, HEAT_BANDS));
            FOR_EACH_NODE (node, host.snapshot.fast_nodes) {
                heat->nodes[node] = &nodes[node];
                nodes[node].bytes[tier][class] =
                    random_below(seed, 2) * random_below(seed, size / 4);
                nodes[node].astray_bytes[class] = nodes[node].bytes[tier][class] / 16;
            }
        }
}

static void random_tenant(uint64_t *seed, size_t i, uint64_t size)
{
    uint64_t part = size / host.snapshot.tenant_count;
    struct tenant_settings *policy = &host.policies[i];

    *policy = config_tenant_defaults;
    policy->lower_protection = random_amount(seed, 2 * part, policy->lower_protection);
    if (random_below(seed, 2))
        policy->upper_bound = random_amount(seed, 4 * part, policy->upper_bound);
    policy->weight = 1 + (uint32_t)random_below(seed, 10000);
    for (unsigned node = 0; node < NODES; node++)
        host.usage[i][node] = random_below(seed, part / PAGE_BYTES) * PAGE_BYTES;
    random_heat(seed, &host.heat[i], host.node_heat[i], part);
    host.tenants[i] = (struct tenant_snapshot){
        .settings = policy,
        .heat = &host.heat[i],
        .node_bytes = host.usage[i],
        .stuck_bytes = host.stuck,
        .memory_max = random_below(seed, 2) ? UNLIMITED : random_below(seed, 4 * part),
        .early_margin = random_below(seed, 2) * random_below(seed, part / 16),
        .promote_credit = random_below(seed, 64 * MIB),
        .busy = !random_below(seed, 8),
    };
}

static void plan_random_host(uint64_t seed)
{
    static const uint32_t fast_sets[] = {0x1, 0x2, 0x3, 0xa};
    uint64_t size = 64 * MIB << random_below(&seed, 21);
    uint32_t fast = fast_sets[random_below(&seed, ARRAY_SIZE(fast_sets))];

    memset(&host, 0, sizeof(host));
    host.settings.headroom = (struct amount){.kind = AMOUNT_PERCENT, .fraction = 0.01};
    host.snapshot = (struct snapshot){
        .settings = &host.settings,
        .fast_nodes = fast,
        .slow_nodes = 0xf & ~fast,
        .distance = host.distance,
        .move_credit = random_below(&seed, GIB),
        .turn = random_next(&seed),
        .tenant_count = 1 + random_below(&seed, MOST_TENANTS),
        .tenants = host.tenants,
    };
    for (unsigned node = 0; node < NODES; node++)
        host.snapshot.nodes[node] = (struct node_snapshot){
            .total_bytes = size,
            .spare_bytes = (int64_t)random_below(&seed, size >> random_below(&seed, 8)) -
                           (int64_t)(size / 256),
            .early_headroom = random_below(&seed, 2) * random_below(&seed, size / 16),
        };
    for (size_t i = 0; i < host.snapshot.tenant_count; i++)
        random_tenant(&seed, i, size);
    host.plan = (struct plan){.tenants = host.plans, .claims = host.claims};
    placement_plan(&host.snapshot, &host.plan);
}

static uint64_t local_bytes(size_t tenant)
{
    uint64_t bytes = 0;

    FOR_EACH_NODE (node, host.snapshot.fast_nodes)
        bytes += host.usage[tenant][node];
    return bytes;
}

static void no_tenant_is_demoted_below_its_protection_for_a_neighbour(void **state)
{
    unsigned demotions = 0;

    (void)state;
    for (uint64_t seed = 0; seed < CASES; seed++) {
        plan_random_host(seed);
        for (size_t i = 0; i < host.snapshot.tenant_count; i++) {
            const struct tenant_plan *plan = &host.plans[i];
            const struct selection *demote = &plan->order.demote;

            if (!demote->bytes)
                continue;
            demotions++;
            assert_true(local_bytes(i) - demote->bytes + NODES >= plan->protection);
            /* Only its own bound may cost it the rest of a huge page. */
            assert_true(!demote->slack || local_bytes(i) > plan->ceiling);
        }
    }
    assert_true(demotions > CASES / 2);
}

static void no_tenant_is_promoted_past_its_bound(void **state)
{
    unsigned promotions = 0;

    (void)state;
    for (uint64_t seed = 0; seed < CASES; seed++) {
        plan_random_host(seed);
        for (size_t i = 0; i < host.snapshot.tenant_count; i++) {
            const struct move_order *order = &host.plans[i].order;

            assert_int_equal(order->exchange_hot.bytes, order->exchange_cold.bytes);
            if (!order->promote.bytes)
                continue;
            promotions++;
            assert_true(local_bytes(i) + order->promote.bytes + order->promote.slack <=
                        host.plans[i].bound);
        }
    }
    assert_true(promotions > CASES / 2);
}

static void orders_keep_to_the_credit_and_the_free_memory(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < CASES; seed++) {
        uint64_t all = 0, promoted[MAX_NODES] = {};

        plan_random_host(seed);
        for (size_t i = 0; i < host.snapshot.tenant_count; i++) {
            const struct move_order *order = &host.plans[i].order;

            assert_true(!host.tenants[i].busy || !order_bytes(order));
            assert_true(order->promote.bytes + order->exchange_hot.bytes <=
                        host.tenants[i].promote_credit);
            all += order_bytes(order);
            promoted[order->node] += order->promote.bytes + order->follow.bytes;
        }
        assert_true(all <= host.snapshot.move_credit);
        FOR_EACH_NODE (node, host.snapshot.fast_nodes)
            assert_true(!promoted[node] ||
                        (int64_t)promoted[node] <= host.snapshot.nodes[node].spare_bytes);
    }
}

/* A sum that wrapped would break these. */
static void protections_and_shares_fit_in_local_memory(void **state)
{
    unsigned scaled = 0;

    (void)state;
    for (uint64_t seed = 0; seed < CASES; seed++) {
        uint64_t capacity = 0, protections = 0, shares = 0;

        plan_random_host(seed);
        FOR_EACH_NODE (node, host.snapshot.fast_nodes)
            capacity += host.plan.nodes[node].capacity;
        for (size_t i = 0; i < host.snapshot.tenant_count; i++) {
            assert_true(host.plans[i].protection <= host.plans[i].bound);
            assert_true(host.plans[i].share <= host.plans[i].bound);
            protections += host.plans[i].protection;
            shares += host.plans[i].share;
        }
        scaled += host.plan.protection_scale < 1;
        assert_true(capacity <= 256 * TIB);
        assert_true(protections <= capacity + PAGE_BYTES);
        /* With two sockets, protected tenants may all run on one of them. */
        if (__builtin_popcount(host.snapshot.fast_nodes) == 1)
            assert_true(shares <= capacity + PAGE_BYTES);
    }
    assert_true(scaled > CASES / 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_tenant_is_demoted_below_its_protection_for_a_neighbour),
        cmocka_unit_test(no_tenant_is_promoted_past_its_bound),
        cmocka_unit_test(orders_keep_to_the_credit_and_the_free_memory),
        cmocka_unit_test(protections_and_shares_fit_in_local_memory),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
