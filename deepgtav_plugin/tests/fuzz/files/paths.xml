<?xml version="1.0"?>
<scene><objects>
<object class="vehiclenode" guid="a">
  <transform><node><position x="0" y="0" z="30"/></node></transform>
  <attributes></attributes>
</object>
<object class="vehiclenode" guid="b">
  <transform><node><position x="0" y="100" z="30"/></node></transform>
  <attributes></attributes>
</object>
<object class="vehiclenode" guid="c">
  <transform><node><position x="-50" y="50.5" z="40"/></node></transform>
  <attributes><attribute name="Highway" value="true"/></attributes>
</object>
<object class="vehiclenode" guid="d">
  <transform><node><position x="50" y="50.5" z="40"/></node></transform>
  <attributes></attributes>
</object>
<object class="vehiclenode" guid="e">
  <transform><node><position x="30" y="0" z="30"/></node></transform>
  <attributes></attributes>
</object>
<object class="vehiclelink" guid="ab">
  <transform/>
  <attributes><attribute name="Narrowroad" value="true"/></attributes>
  <children/>
  <references><ref guid="a"/><ref guid="b"/></references>
</object>
<object class="vehiclelink" guid="cd">
  <transform/>
  <attributes><attribute name="Lanes In" value="3"/><attribute name="Lanes Out" value="2"/><attribute name="Width" value="2"/></attributes>
  <children/>
  <references><ref guid="c"/><ref guid="d"/></references>
</object>
<object class="vehiclelink" guid="ae">
  <transform/>
  <attributes><attribute name="Shortcut" value="true"/></attributes>
  <children/>
  <references><ref guid="a"/><ref guid="e"/></references>
</object>
<object class="vehiclelink" guid="az">
  <transform/>
  <attributes></attributes>
  <children/>
  <references><ref guid="a"/><ref guid="z"/></references>
</object>
</objects></scene>
