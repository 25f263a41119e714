#include "edgelex/tree.h"

#include <string.h>

#include "check.h"

static elx_tree *make(uint32_t depth, uint32_t order, float forgetting) {
    const elx_tree_config config = {depth, order, forgetting};
    const size_t bytes = elx_tree_size(&config);
    return elx_tree_init(malloc(bytes), bytes, &config);
}

static float saw(uint32_t i) {
    return (float)(i % 4); /* up, up, up, down */
}

static void every_form_learns_a_saw_within_its_work(uint32_t order, float forgetting) {
    elx_tree *tree = make(5, order, forgetting);
    CHECK(isnan(elx_tree_probability(tree, 1, 1)));
    float samples[2000], forecasts[2000], deviations[8];
    for (uint32_t i = 0; i < 2000; i++) {
        samples[i] = saw(i);
    }
    elx_tree_run(tree, samples, 2000, forecasts);
    CHECK(isnan(forecasts[0]));
    CHECK_NEAR(forecasts[1996], 0, 0.05);
    CHECK(elx_tree_last_work(tree) <= elx_tree_max_work(&(elx_tree_config){5, order, 0}));
    elx_tree_forecast(tree, 8, forecasts, deviations);
    for (uint32_t i = 0; i < 8; i++) {
        CHECK_NEAR(forecasts[i], saw(i), 0.2);
        CHECK(deviations[i] >= 0 && deviations[i] < 1);
    }
    CHECK_NEAR(elx_tree_probability(tree, 3, 2), 0.5, 0.03);
    CHECK_NEAR(elx_tree_probability(tree, 0, 2), 0, 1e-6);
    free(tree);
}

static void following_teaches_nothing_and_saving_loses_nothing(void) {
    elx_tree *tree = make(3, 4, 0), *twin = make(3, 4, 0), *other = make(2, 4, 0);
    uint8_t before[1024], after[1024];
    uint32_t seed = 1;
    for (uint32_t i = 0; i < 500; i++) {
        elx_tree_push(tree, saw(i));
    }
    const size_t bytes = elx_tree_save(tree, before, sizeof before);
    for (uint32_t i = 0; i < 500; i++) {
        elx_tree_follow(tree, i < 499 ? random_value(&seed) : NAN);
    }
    CHECK(elx_tree_save(tree, after, sizeof after) == bytes && !memcmp(before, after, bytes));

    CHECK(elx_tree_load(other, before, bytes) == ELX_ERROR_MISMATCH);
    CHECK(elx_tree_load(twin, before, bytes - 4) == ELX_ERROR_CONTENT);
    CHECK(elx_tree_load(twin, before, bytes) == ELX_OK);
    elx_tree_push(tree, 0);
    elx_tree_push(twin, 0);
    for (uint32_t i = 1; i < 50; i++) {
        CHECK(elx_tree_push(tree, saw(i)) == elx_tree_push(twin, saw(i)));
    }
    free(tree);
    free(twin);
    free(other);
}

int main(void) {
    CHECK(!elx_tree_size(&(elx_tree_config){0, 4, 0}));
    CHECK(!elx_tree_init(NULL, 0, &(elx_tree_config){3, 4, 0}));
    for (uint32_t order = 0; order <= 16; order += 4) {
        every_form_learns_a_saw_within_its_work(order, 0);
        every_form_learns_a_saw_within_its_work(order, 0.01F);
    }
    following_teaches_nothing_and_saving_loses_nothing();
    return 0;
}
