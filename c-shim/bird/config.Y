/*
 *	BIRD -- Route flap damping: commands, and grammar that both sides share
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

CF_HDR

#include "proto/bgp/damping/shim.h"

CF_DEFINES

#define DAMP_CFG (&BGP_CFG->damping)

static struct damp_option **this_damp_options;

static void
damp_set(const char *name, const char *text, uint number)
{
  *this_damp_options = damp_cf_option(*this_damp_options, name, text, number);
}

CF_DECLS

/* This is the first of our grammar files. From here on, note each keyword that is new to BIRD, for symbols.Y. */
m4_define([[DAMP_keywd]], m4_defn([[CF_keywd]]))
m4_define([[DAMP_note_keyword]], [[m4_define([[DAMP_new_keywords]],
  m4_ifdef([[DAMP_new_keywords]], [[DAMP_new_keywords | ]])$1)]])
m4_define([[CF_keywd]], [[m4_ifdef([[CF_tok_$1]],, [[DAMP_note_keyword($1)]])DAMP_keywd($1)]])

CF_KEYWORDS(DAMPING, DAMPENED, PATHS, CLEAR)

%type <i32> damp_community
%type <ps> damp_protocols
%type <net_ptr> damp_for

CF_GRAMMAR

/* A name that the user has defined hides the keyword */
damp_damping: DAMPING | damp_hidden_damping ;

damp_hidden_damping: CF_SYM_KNOWN {
     if (strcmp($1->name, "damping"))
       cf_error("syntax error, unexpected name %s", $1->name);
   }
 ;

damp_community: '(' expr ',' expr ')' { $$ = damp_cf_community($2, $4); } ;

damp_protocols:
   proto_patt
 | /* empty */ { $$.ptr = NULL; $$.patt = 1; }
 ;

damp_for:
   /* empty */ { $$ = NULL; }
 | FOR net_any {
     if (!damp_is_damped_type($2->type))
       cf_error("Expected an IP or VPN prefix");
     $$ = $2;
   }
 ;

CF_CLI_HELP(SHOW DAMPENED, ..., [[Show what route flap damping suppresses]])
CF_CLI(SHOW DAMPENED PATHS, damp_protocols, [<protocol> | \"<pattern>\" | all], [[Show suppressed routes]])
{ damp_command(DAMP_SHOW_PATHS, $4, NULL); } ;

CF_CLI(SHOW DAMPING, damp_protocols damp_for, [<protocol>] [for <prefix>], [[Show damping parameters and history]])
{ damp_command(DAMP_SHOW_ALL, $3, $4); } ;

CF_CLI(CLEAR DAMPING, damp_protocols damp_for, [<protocol>] [for <prefix>], [[Forget damping history and release routes]])
{ damp_command(DAMP_CLEAR, $3, $4); } ;

/* After the command, as birdc ranks a word by the first entry that has it */
CF_CLI_HELP(CLEAR, ..., [[Clear state]])

cli_cmd:
   SHOW damp_hidden_damping damp_protocols damp_for END { damp_command(DAMP_SHOW_ALL, $3, $4); }
 | CLEAR damp_hidden_damping damp_protocols damp_for END { damp_command(DAMP_CLEAR, $3, $4); }
 ;

CF_CODE

CF_END
