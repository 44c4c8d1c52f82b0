//! What the pixels and the SVG's text say, against what was given.

use aldini_figure::{Facet, Figure, Look, Patch, Scale, Size, Slice, View};
use aldini_model::{Surface, Vec3, WorldPoint};

const RADIUS_MM: f64 = 80.0;

struct Picture {
    width: usize,
    pixels: Vec<[u8; 3]>,
    /// Each text, with its place in pixels.
    texts: Vec<(String, [f64; 2])>,
}

impl Picture {
    /// At 72 dpi a pixel is the SVG's unit.
    fn of(draw: impl FnOnce(&mut Figure)) -> Self {
        let mut figure = Figure::new(Size::new(180.0, 72).unwrap());
        draw(&mut figure);
        let (png, svg) = (figure.to_png().unwrap(), figure.to_svg().unwrap());
        let mut reader = png::Decoder::new(std::io::Cursor::new(&png)).read_info().unwrap();
        assert_eq!(reader.info().pixel_dims.unwrap().xppu, 2835);
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut bytes).unwrap().width as usize;
        let document = roxmltree::Document::parse(&svg).unwrap();
        let text = |node: roxmltree::Node| {
            (node.text().unwrap().to_owned(), ["x", "y"].map(|key| node.attribute(key).unwrap().parse().unwrap()))
        };
        let texts = document.descendants().filter(|node| node.has_tag_name("text")).map(text).collect();
        Self { width, pixels: bytes.as_chunks().0.to_vec(), texts }
    }

    fn place_of(&self, text: &str) -> [f64; 2] {
        self.texts.iter().find(|(own, _)| own == text).unwrap_or_else(|| panic!("no `{text}` in {:?}", self.texts)).1
    }

    fn at(&self, [x, y]: [f64; 2]) -> [u8; 3] {
        self.pixels[x as usize + self.width * y as usize]
    }

    /// The number of pixels that are clearly red, and their mean place.
    fn red(&self) -> (f64, [f64; 2]) {
        let is_red = |pixel: &usize| i32::from(self.pixels[*pixel][0]) > 40 + i32::from(self.pixels[*pixel][2]);
        let red: Vec<usize> = (0..self.pixels.len()).filter(is_red).collect();
        let sums = [
            red.iter().map(|pixel| pixel % self.width).sum::<usize>(),
            red.iter().map(|pixel| pixel / self.width).sum(),
        ];
        (red.len() as f64, sums.map(|sum| sum as f64 / red.len() as f64))
    }
}

fn ball() -> Surface {
    let (rings, spokes) = (40_u32, 80);
    let vertex = |index: u32| {
        let [(rise, height), (sin, cos)] =
            [index / spokes, index % spokes].map(|at| (f64::from(at) * 4.5).to_radians().sin_cos());
        WorldPoint::ORIGIN + Vec3::new(rise * cos, rise * sin, height) * RADIUS_MM
    };
    let square = |index: u32| {
        let next = index - index % spokes + (index + 1) % spokes;
        [[index, index + spokes, next], [next, index + spokes, next + spokes]]
    };
    Surface::new((0..(rings + 1) * spokes).map(vertex).collect(), (0..rings * spokes).flat_map(square).collect())
        .unwrap()
}

/// The ball, positive on the side towards a direction and negative on the other.
fn halves(view: &str, towards: Vec3) -> Picture {
    let (ball, scale) = (ball(), Scale::new([-1.0, 1.0], true).unwrap());
    let values: Vec<f64> = ball.vertices().iter().map(|vertex| towards.dot(Vec3(vertex.0))).collect();
    Picture::of(|figure| figure.cortex(&ball, &values, &|point| point[0] < 0.0, &[view.parse().unwrap()], &scale))
}

#[test]
fn each_view_has_its_letters_on_the_sides_that_they_name() {
    let (left, front) = (Vec3::new(-1.0, 0.0, 0.0), Vec3::new(0.0, 1.0, 0.0));
    let across = ["top", "bottom", "front", "back", "-30:20", "200:-10"].map(|view| (view, left, ["L", "R"]));
    let along = ["left", "right", "-80:30"].map(|view| (view, front, ["A", "P"]));
    for (view, towards, letters) in across.into_iter().chain(along) {
        let picture = halves(view, towards);
        let [own, other] = letters.map(|letter| (picture.place_of(letter)[0] - picture.red().1[0]).abs());
        assert!(own < 0.8 * other, "{view}");
    }
    for (view, upwards) in [("top", front), ("bottom", front), ("left", Vec3::new(0.0, 0.0, 1.0))] {
        let picture = halves(view, upwards);
        assert!(picture.red().1[1] < picture.texts[0].1[1] - 30.0, "{view}");
    }
}

#[test]
fn the_near_side_hides_the_far_one_and_a_medial_view_takes_it_away() {
    let left = Vec3::new(-1.0, 0.0, 0.0);
    let disc = std::f64::consts::PI * (0.25 * 177.0 * 72.0 / 25.4_f64).powi(2);
    assert!((halves("left", left).red().0 / disc - 1.0).abs() < 0.03);
    assert_eq!([halves("right", left).red().0, halves("right-medial", left).red().0], [0.0; 2]);
}

#[test]
fn a_slice_and_the_bar_give_a_value_the_same_colour() {
    let scale = Scale::new([0.0, 0.4], false).unwrap();
    let corners = [[-50., -20., 0.], [50., -20., 0.], [50., 20., 0.], [-50., 20., 0.]].map(WorldPoint);
    let facet = Facet { corners, tissue: 0, look: Look::Value([0.0, 0.4, 0.4, 0.0]) };
    let picture = Picture::of(|figure| {
        figure.slices(&[(Slice { axis: 2, level_mm: 0.0 }, vec![facet])], None, &scale);
        figure.colour_bar(&scale, "V/m");
    });
    let ([left, level], [right, _]) = (picture.place_of("L"), picture.place_of("R"));
    for (value, tick) in [(0.1, "0.1"), (0.2, "0.2"), (0.3, "0.3")] {
        let [x, y] = picture.place_of(tick);
        for found in [picture.at([left + (right - left) * value / 0.4, level]), picture.at([x, y - 14.0])] {
            assert!(
                found.iter().zip(scale.colour(value)).all(|(found, right)| found.abs_diff(right) <= 3),
                "{value} {found:?}"
            );
        }
    }
}

#[test]
fn lightness_changes_one_way_and_zero_is_grey_whatever_the_limits() {
    let light = |[red, green, blue]: [u8; 3]| 21 * u32::from(red) + 72 * u32::from(green) + 7 * u32::from(blue);
    let (plain, signed) = (Scale::up_to(0.93, false), Scale::new([-0.5, 1.0], true).unwrap());
    let steps = |scale: Scale, end: f64| (0..=20).map(move |step| light(scale.colour(end * f64::from(step) / 20.0)));
    assert!(steps(plain, 1.0).is_sorted_by(|a, b| a < b));
    assert!([-0.5, 1.0].into_iter().all(|end| steps(signed, end).is_sorted_by(|a, b| a > b)));
    assert!(signed.colour(0.0).iter().all(|part| part.abs_diff(238) < 3));
    assert_eq!([0.93, 0.3, 0.31, 0.0].map(|peak| Scale::up_to(peak, true).limits()[0]), [-1.0, -0.3, -0.4, -1.0]);
}

#[test]
fn a_ring_covers_its_area_on_its_own_side_and_its_name_stays_text() {
    let circle = |mm: f64| {
        let turns = (0..64).map(|corner| (f64::from(corner) * 5.625).to_radians().sin_cos());
        turns.map(|(sin, cos)| WorldPoint::new(mm * cos, mm * sin, (RADIUS_MM.powi(2) - mm * mm).sqrt())).collect()
    };
    let (name, normal) = ("<b>&\u{1}".to_owned(), Vec3::new(0.0, 0.0, 1.0).direction().unwrap());
    let (centre, outline) = (WorldPoint::new(0.0, 0.0, RADIUS_MM), vec![circle(40.0), circle(20.0)]);
    let ring = [Patch { name, centre, normal, outline, current_ma: 1.25, is_second: None, phase_deg: None }];
    let [above, below] =
        ["top", "bottom"].map(|view| Picture::of(|figure| figure.head(&ball(), &ring, &[view.parse().unwrap()])));
    let pixels_per_mm = 0.25 * 177.0 * 72.0 / 25.4 / RADIUS_MM;
    let area_mm2 = (above.red().0 - below.red().0) / (pixels_per_mm * pixels_per_mm);
    assert!((area_mm2 / (std::f64::consts::PI * 1200.0) - 1.0).abs() < 0.04, "{area_mm2}");
    above.place_of("<b>&  +1.25 mA");
}

#[test]
fn a_spread_has_its_median_and_its_box_where_the_axis_says() {
    let rows = [("a".to_owned(), vec![9.0, f64::NAN, 1.0, 2.0, 4.0, 6.0]), ("none".to_owned(), Vec::new())];
    let picture = Picture::of(|figure| figure.spread(&rows, "mA"));
    let (x, y) = (|tick: &str| picture.place_of(tick)[0], picture.place_of("n = 5")[1] - 8.0);
    assert!(picture.at([x("4"), y])[2] < 130);
    let beside = [x("2") - 5.0, x("2") + 5.0, x("6") - 5.0, x("6") + 5.0].map(|x| picture.at([x, y]) == [255; 3]);
    assert_eq!(beside, [true, false, false, true]);
}

#[test]
fn what_cannot_be_drawn_is_refused_and_nothing_panics() {
    assert!(
        [(f64::NAN, 300), (10.0, 300), (180.0, 0), (900.0, 600)].iter().all(|&(mm, dpi)| Size::new(mm, dpi).is_err())
    );
    assert!(
        [[0.0, 0.0], [1.0, 0.0], [0.0, f64::NAN], [0.0, f64::INFINITY]]
            .iter()
            .all(|&limits| Scale::new(limits, false).is_err())
    );
    assert!(["", "up", "0:91", "nan:0"].iter().all(|view| view.parse::<View>().is_err()));

    let (mut figure, scale) = (Figure::new(Size::new(50.0, 50).unwrap()), Scale::up_to(f64::NAN, false));
    figure.heading(&"頭".repeat(200));
    figure.cortex(&Surface::new(Vec::new(), Vec::new()).unwrap(), &[], &|_| true, &[View::TOP], &scale);
    figure.slices(&[(Slice { axis: 0, level_mm: 0.0 }, Vec::new())], None, &scale);
    figure.head(&ball(), &[], &[]);
    figure.spread(&[(String::new(), vec![0.0])], "");
    figure.colour_bar(&scale, "");
    assert!(figure.to_png().is_ok() && figure.warning().unwrap().contains('頭'));
}
