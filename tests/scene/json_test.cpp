#include "scene/json.hpp"

#include "support/catch.hpp"

namespace buddhabrot {

TEST_CASE("JSON is one line, with every digit of a seed, and text that reads back as it was") {
    const Json fields{{"seed", UINT64_MAX},
                      {"center", Json{-1.5, 2}},
                      {"scene", "a = \"b\" : \n  \\c"},
                      {"list", Json::array({"\" : ", Json{{"on", true}}})}};
    CHECK(json_line(fields) == R"({"seed": 18446744073709551615, "center": [-1.5, 2], )"
                               R"("scene": "a = \"b\" : \n  \\c", "list": ["\" : ", {"on": true}]})"
                               "\n");
    CHECK(json_line(Json::array()) == "[]\n");
    CHECK(std::stod(json_line(-0.1011153731387946)) == -0.1011153731387946);
}

}  // namespace buddhabrot
