//! PCD files whose header and data could be misread.

use glam::DVec4;

use crate::io::pcd;

#[test]
fn colours_in_bytes_run_to_255_however_dark_they_are() {
    let text = "FIELDS x y z r g b\nSIZE 4 4 4 1 1 1\nTYPE F F F U U U\nPOINTS 1\nDATA ascii\n0 0 0 1 0 1\n";
    let cloud = pcd::read(text.as_bytes(), None).unwrap();
    assert_eq!(cloud.colors, [DVec4::new(1.0 / 255.0, 0.0, 1.0 / 255.0, 1.0)]);
}

#[test]
fn binary_points_beyond_the_count_are_refused_but_padding_is_not() {
    let header = b"FIELDS x y z\nPOINTS 1\nDATA binary\n";
    let point = [1.0, 2.0, 3.0].map(f32::to_le_bytes).concat();
    assert_eq!(pcd::read(&[header, &point[..], &[0; 100]].concat(), None).unwrap().positions.len(), 1);
    let error = pcd::read(&[header, &point[..], &point].concat(), None).err().expect("a point would be lost");
    assert!(error.cause().contains("more points than"), "{error}");
}

#[test]
fn a_histogram_is_not_a_scalar_field() {
    let text = "FIELDS x y z fpfh\nCOUNT 1 1 1 2\nPOINTS 1\nDATA ascii\n0 0 0 5 7\n";
    let error = pcd::read(text.as_bytes(), Some("fpfh")).err().expect("one of the numbers would be lost");
    assert!(error.cause().contains("has 2 numbers in each point"), "{error}");
}
