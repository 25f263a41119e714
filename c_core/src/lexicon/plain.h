/* A plain lexicon, as the first saved form holds, has no anchors or merges, and so costs less. */
#ifndef ELX_LEXICON_PLAIN_H
#define ELX_LEXICON_PLAIN_H

#include "edgelex/lexicon.h"

/* As elx_lexicon_max_work(), for a valid configuration. */
uint32_t elx_lexicon_frame_work(const elx_lexicon_config *config, bool is_plain);

bool elx_lexicon_is_saved_plain(const void *data, size_t bytes);

#endif
