//! Checks every instruction set's operations against their definitions on single floats.

use super::{LANES, Lanes, Simd, Vector, lanes_of, with_vector};

fn check_operations_across_lanes<V: Vector>() {
    let mut random = fastrand::Rng::with_seed(1);
    for bits in 0..256 {
        let values: [f32; LANES] = std::array::from_fn(|_| random.u8(..) as f32 / 4.0);
        let vector = V::from_array(values);
        let mask = V::mask(bits);
        let mut chosen: Vec<f32> = lanes_of(bits).map(|lane| values[lane]).collect();

        assert_eq!(mask.bits(), bits);
        assert_eq!(vector.compress(bits).to_array()[..chosen.len()], chosen);
        assert_eq!(vector.truncate(), values.map(|value| value as u32));
        assert_eq!(vector.sqrt().to_array(), values.map(f32::sqrt));
        assert_eq!(vector.swap_halves().to_array(), std::array::from_fn(|lane| values[lane ^ 4]));

        let permuted = vector.permute(V::from_bits([9, 0, 7, 7, 4, 3, 2, 13]));
        assert_eq!(permuted.to_array(), [1, 0, 7, 7, 4, 3, 2, 5].map(|lane| values[lane]));

        chosen.sort_by(|left, right| right.total_cmp(left));
        let sorted = vector.sort_descending(mask, vector);
        assert_eq!(sorted.values.to_array()[..chosen.len()], chosen);
        assert!(sorted.keys.to_bits().iter().zip(&chosen).all(|(key, value)| key & !7 == value.to_bits()));
    }

    let rows = std::array::from_fn(|row| V::from_array(std::array::from_fn(|column| (8 * row + column) as f32)));
    for (column, lanes) in V::transpose(rows).into_iter().enumerate() {
        assert_eq!(lanes.to_array(), std::array::from_fn(|row| (8 * row + column) as f32));
    }
}

fn check_conversions<V: Vector>() {
    assert_eq!(V::from_bytes(&[0, 1, 2, 3, 4, 5, 6, 255]).to_array(), [0., 1., 2., 3., 4., 5., 6., 255.]);
    let words = [[1; LANES], [2; LANES], [u16::MAX; LANES]];
    assert_eq!(V::from_words_in_turn(words.each_ref()).to_array(), [1., 2., 65535., 1., 2., 65535., 1., 2.]);
}

fn check_arithmetic<L: Lanes>() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..200 {
        // Small multiples of a quarter, on which fused and unfused arithmetic agree.
        let rows: [[f32; LANES]; 16] =
            std::array::from_fn(|_| std::array::from_fn(|_| f32::from(random.i8(-4..9)) / 4.0));
        let least = rows[..L::COUNT].iter().map(|row| row[0]).fold(f32::MAX, f32::min);
        let columns = L::columns(&rows);
        let [a, b, c, mut assigned, ..] = columns;
        let bits = random.u32(..1 << L::COUNT);
        L::mask(bits).assign(&mut assigned, a);

        for (lane, row) in rows.into_iter().enumerate().take(L::COUNT) {
            let [x, y, z, w, ..] = row;
            let value = |lanes: L| lanes.lane(lane);
            let holds = |mask: L| mask.bits() >> lane & 1 == 1;
            assert_eq!(columns.map(value), row);
            assert_eq!([a + b, a - b, a * b, a / L::splat(4.0)].map(value), [x + y, x - y, x * y, x / 4.0]);
            assert_eq!([a.mul_add(b, c), a.mul_sub(b, c)].map(value), [x * y + z, x * y - z]);
            assert_eq!([a.min(b), a.max(b), a.abs(), a.min_across()].map(value), [x.min(y), x.max(y), x.abs(), least]);
            assert_eq!([a.int_min(b.abs()), a.int_max(b.abs())].map(value), [x.min(y.abs()), x.max(y.abs())]);
            assert_eq!([a.lt(b), a.le(b), a.eq(b)].map(holds), [x < y, x <= y, x == y]);
            assert_eq!([a.lt(b) & a.lt(c), a.lt(b) | a.lt(c)].map(holds), [x < y && x < z, x < y || x < z]);
            assert_eq!(value(assigned), if bits >> lane & 1 == 1 { x } else { w });
        }
    }

    let nan = L::splat(f32::NAN);
    let one = L::splat(1.0);
    for lane in 0..L::COUNT {
        assert_eq!([nan.min(one).lane(lane), nan.max(one).lane(lane)], [1.0; 2]);
    }
}

#[test]
fn every_instruction_set_matches_the_scalar_definitions() {
    for simd in Simd::available() {
        with_vector!(simd, V => {
            check_operations_across_lanes::<V>();
            check_conversions::<V>();
            check_arithmetic::<V>();
            check_arithmetic::<<V as Vector>::Widest>();
        });
    }
}
