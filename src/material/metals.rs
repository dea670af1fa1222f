//! Conductors by name.

use crate::bsdf::ComplexIor;

struct Metal {
    names: &'static [&'static str],
    eta: [f32; 3],
    k: [f32; 3],
}

/// Measured spectra (Palik, Handbook of Optical Constants of Solids) in linear sRGB, as Mitsuba 3 reduces them. `a-C` is
/// amorphous carbon, `d-C` is diamond, and `-e` marks the extraordinary ray of a crystal.
const METALS: &[Metal] = &[
    Metal { names: &["Ag", "silver"], eta: [0.1553, 0.1167, 0.1384], k: [4.8284, 3.1222, 2.1469] },
    Metal { names: &["Al", "aluminium", "aluminum"], eta: [1.6575, 0.8804, 0.5212], k: [9.2238, 6.2695, 4.837] },
    Metal { names: &["Au", "gold"], eta: [0.143, 0.3753, 1.442], k: [3.983, 2.3856, 1.6034] },
    Metal { names: &["Be", "beryllium"], eta: [4.185, 3.185, 2.7841], k: [3.8355, 3.0101, 2.869] },
    Metal { names: &["Cr", "chromium"], eta: [4.3697, 2.9165, 1.6549], k: [5.2065, 4.2313, 3.7547] },
    Metal { names: &["Cu", "copper"], eta: [0.201, 0.9237, 1.1022], k: [3.9133, 2.453, 2.1421] },
    Metal { names: &["CuZn", "brass"], eta: [0.444, 0.527, 1.094], k: [3.695, 2.765, 1.829] },
    Metal { names: &["Hg", "mercury"], eta: [2.3989, 1.44, 0.9096], k: [6.3276, 4.3719, 3.4218] },
    Metal { names: &["Ir", "iridium"], eta: [3.0863, 2.0822, 1.6179], k: [5.5922, 4.0671, 3.2673] },
    Metal { names: &["K", "potassium"], eta: [0.064, 0.0464, 0.0382], k: [2.1042, 1.3489, 0.9131] },
    Metal { names: &["Li", "lithium"], eta: [0.2658, 0.1956, 0.2209], k: [3.5402, 2.3111, 1.6686] },
    Metal { names: &["Mo", "molybdenum"], eta: [4.484, 3.5251, 2.7763], k: [4.1114, 3.4208, 3.1506] },
    Metal { names: &["Na", "sodium"], eta: [0.0603, 0.0561, 0.062], k: [3.1793, 2.1125, 1.579] },
    Metal { names: &["Nb", "niobium"], eta: [3.4201, 2.7901, 2.3956], k: [3.4414, 2.7377, 2.5797] },
    Metal { names: &["Ni", "nickel"], eta: [2.3673, 1.6634, 1.4671], k: [4.4988, 3.0502, 2.3454] },
    Metal { names: &["Rh", "rhodium"], eta: [2.5858, 1.8602, 1.5543], k: [6.7823, 4.703, 3.9761] },
    Metal { names: &["Ta", "tantalum"], eta: [2.0627, 2.3929, 2.6279], k: [2.4084, 1.7415, 1.947] },
    Metal { names: &["V", "vanadium"], eta: [4.2776, 3.5129, 2.7611], k: [3.4913, 2.8895, 3.1115] },
    Metal { names: &["W", "tungsten"], eta: [4.3708, 3.3002, 2.9984], k: [3.5006, 2.6049, 2.2732] },
    Metal { names: &["a-C"], eta: [2.944, 2.2271, 1.9682], k: [0.8875, 0.7993, 0.8153] },
    Metal { names: &["d-C"], eta: [2.7087, 2.3188, 2.2289], k: [0.0, 0.0, 0.0] },
    Metal { names: &["AlAs"], eta: [3.6053, 3.2329, 2.2163], k: [0.0007, 0.0, 0.0075] },
    Metal { names: &["AlSb"], eta: [0.001, 4.1394, 4.6693], k: [0.0, 0.094, 1.3006] },
    Metal { names: &["CsI"], eta: [2.1449, 1.7023, 1.6624], k: [0.0, 0.0, 0.0] },
    Metal { names: &["Cu2O"], eta: [3.5518, 2.9499, 2.7519], k: [0.1142, 0.1939, 0.6061] },
    Metal { names: &["CuO"], eta: [3.2475, 2.4478, 2.2102], k: [0.5211, 0.57, 0.7222] },
    Metal { names: &["HgTe"], eta: [4.779, 3.2312, 2.6599], k: [1.6316, 1.5808, 1.7293] },
    Metal { names: &["MgO"], eta: [2.0896, 1.6507, 1.5949], k: [0.0, 0.0, 0.0] },
    Metal { names: &["Se"], eta: [4.0583, 2.8429, 2.8209], k: [0.754, 0.6384, 0.5218] },
    Metal { names: &["Se-e"], eta: [5.7228, 4.1657, 4.0813], k: [0.8711, 1.1052, 1.5653] },
    Metal { names: &["SiC"], eta: [3.1723, 2.526, 2.4794], k: [0.0, 0.0, 0.0] },
    Metal { names: &["SnTe"], eta: [4.5242, 1.9816, 1.2816], k: [0.0, 0.0, 0.0] },
    Metal { names: &["Te"], eta: [7.3902, 4.4821, 2.6371], k: [3.256, 3.5271, 3.2921] },
    Metal { names: &["Te-e"], eta: [7.5089, 4.2964, 2.37], k: [5.5839, 4.9472, 3.9976] },
    Metal { names: &["ThF4"], eta: [1.8307, 1.4422, 1.3876], k: [0.0, 0.0, 0.0] },
    Metal { names: &["TiC"], eta: [3.7005, 2.8374, 2.5823], k: [3.2656, 2.3516, 2.1728] },
    Metal { names: &["TiN"], eta: [1.6484, 1.1505, 1.3798], k: [3.3683, 1.9435, 1.1021] },
    Metal { names: &["TiO2"], eta: [3.4566, 2.8017, 2.9052], k: [0.0001, 0.0, 0.0007] },
    Metal { names: &["TiO2-e"], eta: [3.1066, 2.5132, 2.5824], k: [0.0, 0.0, 0.0002] },
    Metal { names: &["VC"], eta: [3.6576, 2.7527, 2.5327], k: [3.0683, 2.1987, 1.9632] },
    Metal { names: &["VN"], eta: [2.8656, 2.1192, 1.9401], k: [3.0322, 2.0561, 1.6163] },
];

/// The conductor with this chemical formula or English name, in any letter case.
pub fn metal_named(name: &str) -> Option<ComplexIor> {
    let metal = METALS.iter().find(|metal| metal.names.iter().any(|known| known.eq_ignore_ascii_case(name)))?;
    Some(ComplexIor { eta: metal.eta.into(), k: metal.k.into() })
}

pub fn metal_names() -> impl Iterator<Item = &'static str> {
    METALS.iter().flat_map(|metal| metal.names).copied()
}
