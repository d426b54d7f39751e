/*
 *	BIRD -- Route flap damping: bare keywords stay usable as names
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

CF_HDR

CF_DECLS

CF_GRAMMAR

/* BIRD 3 does this for every keyword. The lexer leaves the symbol in any word's value. */
symbol:
   DAMPING { $$ = $<s>1; }
 | DAMPENED { $$ = $<s>1; }
 | CLEAR { $$ = $<s>1; }
 ;

CF_CODE

CF_END
