/*
 *	BIRD -- Export damping: BIRD 3's way of keeping and sending a route
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#ifndef _BIRD_DAMPING_EXPORT_COMPAT_H_
#define _BIRD_DAMPING_EXPORT_COMPAT_H_

/* The source is always that of the exported route, so no protocol waits for us to let go of it */
struct damp_update {
  ea_list *attrs;
  struct netindex *net;
  struct rte_src *src;
};

#define DAMP_UPDATE_EATTRS(u)	((u)->attrs)
#define DAMP_PREFERENCE(r)	rt_get_preference(r)
#define DAMP_IS_FROM_BGP(r)	(!!bgp_rte_proto(r))

#ifdef DAMP_HAS_PREFIX_FREE_LIST
#define DAMP_UPDATE_PREFIX(c, px, b)	bgp_update_prefix(c, px, b, NULL)
#else
#define DAMP_UPDATE_PREFIX(c, px, b)	bgp_update_prefix(c, px, b)
#endif

/* BGP's attrs.c */
void bgp_queue_update(struct bgp_channel *c, struct netindex *net, struct rte_src *src, ea_list *attrs);
void bgp_exchange_src(struct bgp_channel *c, struct netindex *net, struct rte_src *src);

#endif
