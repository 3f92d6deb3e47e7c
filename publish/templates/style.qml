{% macro symbol(type, class, properties, name=0, colour_by=none) %}
<symbol type="{{ type }}" name="{{ name }}" alpha="{{ 0.6 if type == 'line' else 1 }}">
  <layer class="{{ class }}" enabled="1">
    <Option type="Map">
      {% for key, value in properties.items() %}
      <Option type="QString" name="{{ key }}" value="{{ value }}"/>
      {% endfor %}
    </Option>
    {% if colour_by %}
    <data_defined_properties><Option type="Map">
      <Option type="Map" name="properties"><Option type="Map" name="fillColor">
        <Option type="bool" name="active" value="true"/>
        <Option type="QString" name="expression" value="{{ colour_by }}"/>
        <Option type="int" name="type" value="3"/>
      </Option></Option>
      <Option type="QString" name="type" value="collection"/>
    </Option></data_defined_properties>
    {% endif %}
  </layer>
</symbol>
{% endmacro %}
<!DOCTYPE qgis>
<qgis version="3.22" styleCategories="Symbology|Labeling" labelsEnabled="{{ 1 if shape == 'stations' else 0 }}">
{% if shape in ("shifts", "ellipses") %}
<renderer-v2 type="categorizedSymbol" attr="run">
  <categories>
    {% for run in palette %}
    <category value="{{ run }}" label="{{ run }}" symbol="{{ loop.index0 }}" render="true"/>
    {% endfor %}
  </categories>
  <symbols>
    {% for colour in palette.values() %}
    {% if shape == "shifts" %}
    {{ symbol("line", "SimpleLine", {"line_color": colour, "line_width": 0.12}, loop.index0) }}
    {% else %}
    {{ symbol("fill", "SimpleFill", {"style": "no", "outline_color": colour, "outline_width": 0.08}, loop.index0) }}
    {% endif %}
    {% endfor %}
  </symbols>
</renderer-v2>
{% else %}
<renderer-v2 type="singleSymbol"><symbols>
  {% if shape == "events" %}
  {{ symbol("marker", "SimpleMarker", {"name": "circle", "color": colour, "outline_color": "#ffffff", "outline_width": 0.1, "size": 1.6}) }}
  {% elif shape == "blocks" %}
  {{ symbol("fill", "SimpleFill", {"color": "#ffffff", "outline_color": "#bbbbbb", "outline_width": 0.05},
            colour_by="coalesce(color_mix_rgb('255,255,255,255', if(slowness_anomaly_s_km > 0, '178,24,43,255', '33,102,172,255'), abs(slowness_anomaly_s_km) / %s), '0,0,0,0')" % peak) }}
  {% elif shape == "stations" %}
  {{ symbol("marker", "SimpleMarker", {"name": "triangle", "color": "#ffffff", "outline_color": "#000000", "outline_width": 0.4, "size": 3.6}) }}
  {% else %}
  {{ symbol("marker", "SimpleMarker", {"name": "square", "color": "#fde0a0", "outline_style": "no", "size": cell_m, "size_unit": "RenderMetersInMapUnits"},
            colour_by="color_mix_rgb(color_rgba(255, 240, 190, 40), color_rgba(120, 28, 109, 255), value / %s)" % peak) }}
  {% endif %}
</symbols></renderer-v2>
{% endif %}
{% if shape == "stations" %}
<labeling type="simple"><settings>
  <text-style fieldName="station" fontSize="9" textColor="0,0,0,255" textOpacity="1">
    <text-buffer bufferDraw="1" bufferSize="0.7" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="1"/>
  </text-style>
  <placement placement="0" dist="2" distUnits="MM"/>
  <rendering drawLabels="1"/>
</settings></labeling>
{% endif %}
</qgis>
