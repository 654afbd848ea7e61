find_package(doctest REQUIRED)

add_library(test_support STATIC support.cc fuzz/targets.cc fuzz/codec_targets.cc fuzz/link_targets.cc)
target_link_libraries(test_support PUBLIC idspolar Threads::Threads)
target_include_directories(test_support PUBLIC .)
target_compile_definitions(test_support PUBLIC SOURCE_FOLDER="${PROJECT_SOURCE_DIR}")

add_executable(core_tests main.cc decoder_test.cc fuzz_test.cc link_test.cc search_test.cc
    shortening_test.cc dsp_test.cc band_test.cc)
target_link_libraries(core_tests PRIVATE test_support doctest::doctest nlohmann_json::nlohmann_json)

add_executable(fuzzer EXCLUDE_FROM_ALL fuzz/fuzzer.cc)
target_link_libraries(fuzzer PRIVATE test_support -fsanitize=fuzzer)
