// The reference values were captured from the game by racinmat/GTAVisionExport-postprocessing.
#include "core/observation.h"
#include "tests/checks.h"

namespace deepgtav {

TEST_CASE("a pose has the axes of a view matrix captured from the game") {
    const Pose pose = pose_from({}, {-0.888997673988342, -1.12710952758789, 22.6564292907715});
    CHECK(near(pose.right, {0.922652721405029, 0.385129868984222, 0.0196705050766468}));
    CHECK(near(pose.up, {-0.0241269394755363, 0.00674176402390003, 0.999686181545258}));
    CHECK(near(pose.forward, {-0.384876430034637, 0.922837793827057, -0.0155123118311167}));
}

TEST_CASE("a car's projected box matches one captured from the game") {
    const CameraView view{pose_from({2731.53833007812, 4693.8916015625, 44.477180480957},
                                    {0.0151873100548983, -0.587288916110992, -167.250442504883}),
                          50, 1920.0 / 1057};
    const Pose vehicle = pose_from({2742.01635742188, 4676.87255859375, 43.8614807128906},
                                   {-0.202529907226562, 0.00675156246870756, 12.9144620895386});
    const ProjectedBox projection =
        project_box(view, vehicle, {{-1.06635928, -2.79262352, -0.47990251}, {1.06635857, 2.59854817, 0.89888668}})
            .value_or(ProjectedBox{});
    CHECK(near(projection.in_frame.left * 1920, 436.570, 0.05));
    CHECK(near(projection.in_frame.right * 1920, 677.925, 0.05));
    CHECK(near(projection.in_frame.top * 1057, 503.881, 0.6));
    CHECK(near(projection.in_frame.bottom * 1057, 601.259, 0.6));
    CHECK(projection.truncated == 0);
}

TEST_CASE("a projected box is clipped to the frame, and a box behind the camera has none") {
    const CameraView view{{}, 90, 1};
    const BoundingBox plane{{-1, 0, -1}, {1, 0, 1}};
    CHECK(near(project_box(view, {{10, 10, 0}}, plane).value_or(ProjectedBox{}).truncated, 0.5));
    CHECK_FALSE(project_box(view, {{0, -10, 0}}, plane));
    const Rect alongside = project_box(view, {{3, 0, 0}}, {{-1, -8, -1}, {1, 8, 1}}).value_or(ProjectedBox{}).in_frame;
    CHECK(near(alongside.left, 0.625));
    CHECK(alongside.right == 1);
}

TEST_CASE("Euler angles round-trip in both orders, also at gimbal lock") {
    for (const Vec3 angles : {Vec3{20, -35, 170}, Vec3{-90, 0, 40}, Vec3{10, 90, -60}, Vec3{130, 10, 0}}) {
        const Pose pose = pose_from({}, angles);
        for (const Pose& again : {pose_from({}, rotation_of(pose)), pose_from_zxy({}, zxy_rotation_of(pose))}) {
            CHECK(near(again.forward, pose.forward));
            CHECK(near(again.up, pose.up));
        }
    }
    CHECK(near(heading_of({-1, 0, 0}), 90));
    CHECK(near(heading_of({1, 0, 0}), 270));
}

TEST_CASE("a camera keeps its field of view on a screen of another shape, as far as the game's widest allows") {
    EpisodeConfig config;
    config.protocol = 2;
    const auto crop = [&](int width, int height) {
        config.frame = {width, height};
        return crop_to_camera(config, {}, {{}, screen_fov(config, {}, 2), 2});
    };
    CHECK(crop(100, 100).view.fov == 60);
    CHECK(near(crop(100, 100).region.left, 0.25));
    CHECK(crop(400, 100).view.fov == 60);
    CHECK(near(crop(400, 100).region.top, 0.25));
    CHECK(near(crop(2000, 100).view.half_width(), 2 * std::tan(65 * kDegree)));
    config.protocol = 1;
    CHECK(crop(100, 100).region.area() == 1);
}

}  // namespace deepgtav
