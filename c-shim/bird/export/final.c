/*
 *	BIRD -- Export damping: building a route's final attributes
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * The pacer must see the final attributes, and building those is most of BIRD's work
 * on an update. So to delay one would save BIRD little. But the prefixes of one UPDATE
 * come one after another, with the same attributes, and one result serves them all.
 *
 * The result also depends on the state of both sessions, so it is reused only while
 * current_time() stands still, which is for one turn of the loop.
 */

#include "proto/bgp/damping/shim.h"

/*
 * The stored attributes refer to a host entry, which must not outlive its table. They go
 * at the next update that does not use them, so at the latest when their route is withdrawn.
 */
void
damp_final_forget(struct damp_final *f)
{
  if (f->result)
  {
    DAMP_SHARED_FREE(f->result);
    DAMP_SHARED_FREE(f->input);
  }

  f->input = f->result = NULL;
}

/* As bgp_update_attrs(). The result lasts at least until the channel's next update. */
ea_list *
damp_final_attrs(struct damp_channel *dc, rte *new)
{
  struct damp_final *f = &dc->export.final;
  int is_repeat = (f->input == new->attrs) && (f->source == new->src) && (f->time == current_time());

  /* Many UPDATEs have one prefix, so store a result only when there is a sign that it will be used */
  int is_worth_storing = is_repeat || f->was_repeat;
  f->was_repeat = is_repeat;

  if (is_repeat && f->result)
    return DAMP_SHARED_EATTRS(f->result);

  damp_final_forget(f);
  ea_list *attrs = bgp_advertised_attrs(dc->c, new);

  /* A filter's own attributes are temporary. BGP checks a label stack against the prefix. */
  if (!attrs || !dc->export.pacer || !DAMP_IS_SHARED(new->attrs) || dc->c->desc->mpls || damp_is_local(new))
    return attrs;

  f->input = new->attrs;
  f->source = new->src;
  f->time = current_time();

  if (!is_worth_storing)
    return attrs;

  DAMP_SHARED_REF(f->input);
  f->result = damp_attrs_share(attrs);
  return DAMP_SHARED_EATTRS(f->result);
}
