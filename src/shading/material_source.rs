//! The parameters of a resolved material, whether a file, the scene or a look supplies them.

use crate::base::Result;
use crate::graph::ImageSource;
use crate::load::AssetResolver;
use crate::material::{Input, MaterialKind, MaterialParameters};
use crate::medium::{Coefficients, albedo};
use crate::resolve::{Material, ObjectMaterials};
use crate::scene::description::MaterialDesc;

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
        if let (Material::Ready(_), Some(paint)) = (material, &self.materials.paint) {
            let painted = paint.desc.parameters(&wanted, resolver).map_err(|error| paint.locate(error, self.object))?;
            parameters[Input::Color] = painted[Input::Color].clone();
        }
        if let Material::Stated(stated) = material {
            self.keep_grid(&stated.desc, &mut parameters);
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

    /// A medium that the scene gives to the file of a grid keeps that grid, and its strength unless it states one.
    fn keep_grid(&self, desc: &MaterialDesc, parameters: &mut MaterialParameters<ImageSource>) {
        let Some(library) = &self.materials.library else { return };
        let (Some(density), Some(volume), None) = (library.only_density(), &mut parameters.volume, &parameters.density)
        else {
            return;
        };
        parameters.density = Some(density.clone().into());
        if let (MaterialDesc::Volume(stated), Some(of_file)) = (desc, library.materials[0].parameters.volume)
            && !stated.has_amount()
        {
            let scaled = of_file.medium.scaled(self.materials.size.map_or(1.0, f32::recip));
            volume.medium = Coefficients { phase: volume.medium.phase, ..scaled };
        }
    }
}
