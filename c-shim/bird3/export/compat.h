/*
 *	BIRD -- Export damping: BIRD 3's way of storing and sending a route
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#ifndef _BIRD_DAMPING_EXPORT_COMPAT_H_
#define _BIRD_DAMPING_EXPORT_COMPAT_H_

/* A reference into the attribute cache, where equal lists are shared */
typedef ea_list damp_shared_attrs;

#define DAMP_IS_SHARED(a)	((a)->stored)
#define DAMP_SHARED_EATTRS(a)	(a)
#define DAMP_SHARED_REF(a)	ea_ref(a)
#define DAMP_SHARED_FREE(a)	ea_free(a)

/* The source is always that of the exported route, so no protocol waits for us to let go of it */
#define DAMP_SOURCE_LOCK(src)	rt_lock_source(src)
#define DAMP_SOURCE_UNLOCK(id)	rt_unlock_source(rt_find_source_global(id))

/* From any thread, while the protocol's session is up */
#define DAMP_EV_POST(p, e)	proto_send_event(p, e)

/* With an import table, rejected routes are in the table too, and say which policy they passed */
#define DAMP_IS_RELOADING(c)	0

#define DAMP_ATTR_CODE(a)	bgp_attr_code(a)
#define DAMP_PREFERENCE(r)	rt_get_preference(r)
#define DAMP_IS_FROM_BGP(r)	(!!bgp_rte_proto(r))

#ifdef DAMP_HAS_PREFIX_FREE_LIST
#define DAMP_UPDATE_PREFIX(c, px, b)	bgp_update_prefix(c, px, b, NULL)
#else
#define DAMP_UPDATE_PREFIX(c, px, b)	bgp_update_prefix(c, px, b)
#endif

/* BGP's attrs.c */
uint bgp_attr_code(const eattr *a);
void bgp_queue_update(struct bgp_channel *c, struct netindex *net, struct rte_src *src, ea_list *attrs);
void bgp_exchange_src(struct bgp_channel *c, struct netindex *net, struct rte_src *src);

#endif
