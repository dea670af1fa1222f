<!-- The room of room.pbrt, in the format of Mitsuba 3. -->
<scene version="3.0.0">
    <default name="spp" value="256"/>
    <default name="lamp" value="14, 13, 11"/>

    <integrator type="path">
        <integer name="max_depth" value="9"/>
    </integrator>
    <sensor type="perspective">
        <float name="fov" value="38"/>
        <transform name="to_world"><lookat origin="0, 1, 3.9" target="0, 1, 0" up="0, 1, 0"/></transform>
        <sampler type="independent"><integer name="sample_count" value="$spp"/></sampler>
        <film type="hdrfilm">
            <integer name="width" value="480"/>
            <integer name="height" value="480"/>
            <rfilter type="tent"/>
        </film>
    </sensor>

    <bsdf type="diffuse" id="floor">
        <texture type="checkerboard" name="reflectance">
            <rgb name="color0" value="0.7"/>
            <rgb name="color1" value="0.25"/>
            <transform name="to_uv"><scale x="3" y="3"/></transform>
        </texture>
    </bsdf>
    <bsdf type="diffuse" id="white"><rgb name="reflectance" value="0.7"/></bsdf>
    <bsdf type="diffuse" id="red"><rgb name="reflectance" value="0.6, 0.1, 0.08"/></bsdf>
    <bsdf type="diffuse" id="blue"><rgb name="reflectance" value="0.1, 0.25, 0.55"/></bsdf>

    <shape type="rectangle">
        <transform name="to_world"><rotate x="1" angle="-90"/></transform>
        <ref id="floor"/>
    </shape>
    <shape type="rectangle">
        <transform name="to_world"><translate y="1" z="-1"/></transform>
        <ref id="white"/>
    </shape>
    <shape type="rectangle">
        <transform name="to_world"><rotate x="1" angle="90"/><translate y="2"/></transform>
        <ref id="white"/>
    </shape>
    <shape type="rectangle">
        <transform name="to_world"><rotate y="1" angle="90"/><translate x="-1" y="1"/></transform>
        <ref id="red"/>
    </shape>
    <shape type="rectangle">
        <transform name="to_world"><rotate y="1" angle="-90"/><translate x="1" y="1"/></transform>
        <ref id="blue"/>
    </shape>

    <shape type="disk" id="lamp">
        <transform name="to_world"><scale value="0.35"/><rotate x="1" angle="90"/><translate y="1.99"/></transform>
        <emitter type="area"><rgb name="radiance" value="$lamp"/></emitter>
    </shape>

    <shape type="sphere">
        <point name="center" value="-0.45, 0.35, 0.1"/>
        <float name="radius" value="0.35"/>
        <bsdf type="roughconductor" id="gold">
            <string name="material" value="Au"/>
            <string name="distribution" value="ggx"/>
            <float name="alpha" value="0.2"/>
        </bsdf>
    </shape>
    <shape type="sphere">
        <point name="center" value="0.4, 0.301, 0.5"/>
        <float name="radius" value="0.3"/>
        <bsdf type="dielectric" id="glass">
            <float name="int_ior" value="1.5"/>
            <float name="ext_ior" value="1"/>
        </bsdf>
    </shape>
    <shape type="cube">
        <transform name="to_world">
            <scale x="0.28" y="0.5" z="0.28"/><rotate y="1" angle="25"/><translate x="0.35" y="0.5" z="-0.45"/>
        </transform>
        <bsdf type="plastic" id="paint">
            <rgb name="diffuse_reflectance" value="0.2, 0.6, 0.3"/>
            <float name="int_ior" value="1.5"/>
            <float name="ext_ior" value="1"/>
            <boolean name="nonlinear" value="true"/>
        </bsdf>
    </shape>
</scene>
