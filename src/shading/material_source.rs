//! The parameters of a resolved material, whether a file, the scene or a look supplies them.

use crate::base::Result;
use crate::graph::ImageSource;
use crate::load::AssetResolver;
use crate::material::{Input, MaterialParameters};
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
        let is_replacement = matches!(material, Material::Stated(stated) if stated.replaces.is_some());
        if let Some(color) = self.materials.color
            && !is_replacement
            && !matches!(material, Material::FromFile(_))
        {
            parameters.change_parts(&mut |part| part[Input::Color] = color.into());
        }
        Ok(parameters)
    }
}
