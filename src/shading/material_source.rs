//! The parameters of a resolved material, whether a file, the scene or a look supplies them.

use crate::base::Result;
use crate::graph::ImageSource;
use crate::load::AssetResolver;
use crate::material::{Input, MaterialKind, MaterialParameters};
use crate::medium::{Coefficients, albedo};
use crate::resolve::{Material, ObjectMaterials};

/// Looks up the materials of one object.
pub struct MaterialSource<'a> {
    pub materials: &'a ObjectMaterials,
    /// The object's number, which errors are placed under.
    pub object: usize,
}

impl MaterialSource<'_> {
    /// What stands in for each material of the object's file. See [`ObjectMaterials::for_file_materials`].
    pub fn for_file_materials(&self) -> Result<Vec<Material>> {
        self.materials.for_file_materials().map_err(|error| error.under(self.object).under("objects"))
    }

    /// The parameters of a material, in the object's colour. Only the files of the `wanted` inputs are looked for.
    pub fn parameters(
        &self,
        material: &Material,
        wanted: impl Fn(Input) -> bool,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<MaterialParameters<ImageSource>> {
        let mut parameters = match material {
            Material::FromFile(number) => {
                let in_file = self.materials.library.as_ref().map(|library| &library.materials[*number]);
                in_file.map(|material| material.parameters.clone()).unwrap_or_default()
            }
            Material::Stated(stated) => {
                stated.desc.parameters(&wanted, resolver).map_err(|error| stated.locate(error, self.object))?
            }
            Material::Ready(finish) => finish.map(|finish| finish.parameters()).unwrap_or_default(),
        };
        // A medium that the scene gives to a file of a grid keeps that grid.
        if parameters.volume.is_some() && parameters.density.is_none() {
            let of_file = self.materials.library.as_ref().and_then(|library| library.only_density());
            parameters.density = of_file.cloned().map(Box::new);
        }
        let is_replacement = matches!(material, Material::Stated(stated) if stated.replaces.is_some());
        if let Some(color) = self.materials.color
            && !is_replacement
            && !matches!(material, Material::FromFile(_))
        {
            parameters.change_parts(&mut |part| part[Input::Color] = color.into());
        }
        if let (Some(color), Some(volume), MaterialKind::Volume) =
            (self.materials.color, &mut parameters.volume, parameters.kind)
        {
            let Coefficients { emission, phase, .. } = volume.medium;
            let colored = Coefficients::of_extinction(volume.medium.sigma_t(), albedo::for_color(color));
            volume.medium = Coefficients { emission, phase, ..colored };
        }
        Ok(parameters)
    }
}
