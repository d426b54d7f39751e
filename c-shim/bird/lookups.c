/*
 *	BIRD -- Route flap damping: filters that look into other tables
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * The result of roa_check() or aspa_check() can change while the route and the
 * configuration do not. BIRD tells only channels that it can reload, and only
 * of their own filters. So we count the changes of all such tables.
 */

#include "proto/bgp/damping/shim.h"
#include "filter/f-inst.h"

#ifndef NB_ASPA
#define NB_ASPA 0
#endif

/* Written and read by all threads */
static u32 damp_lookup_change_count;

/* Called just before a route of any table changes. */
void
damp_table_touched(const struct rtable_config *table)
{
  if (net_val_match(table->addr_type, NB_ROA | NB_ASPA) || DAMP_IS_ROA_INDEX(table))
    __atomic_add_fetch(&damp_lookup_change_count, 1, __ATOMIC_RELAXED);
}

u32
damp_lookup_changes(void)
{
  return __atomic_load_n(&damp_lookup_change_count, __ATOMIC_RELAXED);
}

/* The instructions are found by name, since their codes differ between releases. */
int
damp_filter_reads_tables(const struct filter *filter)
{
  struct filter_iterator fit;
  int found = 0;

  if ((filter == FILTER_ACCEPT) || (filter == FILTER_REJECT))
    return 0;

  FILTER_ITERATE_INIT(&fit, DAMP_FILTER_START(filter), &root_pool);
  FILTER_ITERATE(&fit, fi)
  {
    const char *name = f_instruction_name(fi->fi_code);
    found |= strstr(name, "ROA_CHECK") || strstr(name, "ASPA_CHECK");
  }
  FILTER_ITERATE_END;
  FILTER_ITERATE_CLEANUP(&fit);

  return found;
}

/* Whether this rule, or one before it, does. */
int
damp_rules_read_tables(const struct damp_rule *r)
{
  return r && (damp_filter_reads_tables(r->filter) || damp_rules_read_tables(r->prev));
}
