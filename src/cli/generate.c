#include "cli/cli.h"

int run_generate(Call *call) {
    const char *output = given(call, "output");
    if (!output) {
        say(call, "error", "generate needs a file to write; add -o FILE");
        return EXIT_BAD_INPUT;
    }
    pardal_result *report = NULL;
    pardal_code code = pardal_generate(pd_world(), output, call->options, &report);
    if (code) return fail(call, code);
    if (call->speaks && call->json) {
        print_json(report,
                   (Extra[]){{"seconds/total", NULL, pd_world_clock() - call->started},
                             {"output", output, 0},
                             {0}},
                   NULL);
    } else if (call->speaks) {
        print_field("problem", "%s, %.0f x %.0f, %s", text_of(report, "kind"),
                    pardal_result_number(report, "m"), pardal_result_number(report, "n"),
                    text_of(report, "dtype"));
        if (pardal_result_number(report, "causal") > 0)
            print_field("causal", "%.0f", pardal_result_number(report, "causal"));
        else
            print_field("lambda", "%.9g", pardal_result_number(report, "lambda"));
        print_bytes("size", pardal_result_number(report, "matrix_bytes"), "");
        print_field("output", "%s", output);
    }
    pardal_result_destroy(report);
    return EXIT_DONE;
}
