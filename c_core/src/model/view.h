/* Reads a model's envelope and stream, short of asking whether a monitor can run it. */
#ifndef ELX_MODEL_VIEW_H
#define ELX_MODEL_VIEW_H

#include "edgelex/model.h"

/* On failure `model` may hold anything. */
elx_status elx_model_view(elx_model *model, const void *data, size_t bytes);

#endif
