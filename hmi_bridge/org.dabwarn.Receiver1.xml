<?xml version="1.0" encoding="UTF-8"?>
<!-- The object /org/dabwarn/Receiver1. docs/dbus.md describes each member and dictionary key. -->
<node>
  <interface name="org.dabwarn.Receiver1">
    <signal name="AlertSwitch"><arg name="fields" type="a{sv}"/></signal>
    <signal name="AlertRelease"><arg name="fields" type="a{sv}"/></signal>
    <signal name="TextAlert"><arg name="fields" type="a{sv}"/></signal>
    <signal name="RawData"><arg name="fields" type="a{sv}"/></signal>

    <method name="Cancel"/>
    <method name="DismissRepeats"/>
    <method name="DismissIncident"/>
    <method name="ReplayLast"/>
    <method name="Replay"><arg name="id" type="s" direction="in"/></method>
    <method name="Unmute"><arg name="id" type="s" direction="in"/></method>
    <method name="TestAlert"/>
    <method name="SetAnnouncements"><arg name="kinds" type="as" direction="in"/></method>
    <method name="Select"><arg name="service" type="s" direction="in"/></method>
    <method name="StorePreset">
      <arg name="number" type="i" direction="in"/>
      <arg name="service" type="s" direction="in"/>
    </method>
    <method name="SelectPreset"><arg name="number" type="i" direction="in"/></method>
    <method name="ClearPreset"><arg name="number" type="i" direction="in"/></method>
    <method name="SetOccupied"><arg name="occupied" type="b" direction="in"/></method>
    <method name="SetSourceActive"><arg name="active" type="b" direction="in"/></method>
    <method name="SetVolume"><arg name="volume" type="d" direction="in"/></method>
    <method name="SetPosition">
      <arg name="latitude" type="d" direction="in"/>
      <arg name="longitude" type="d" direction="in"/>
      <arg name="accuracy" type="d" direction="in"/>
    </method>
    <method name="Sleep"/>
    <method name="Wake"/>
    <method name="Scan"/>
    <method name="SetLocationCode"><arg name="code" type="s" direction="in"/></method>
    <method name="FactoryReset"/>

    <property name="Alert" type="a{sv}" access="read"/>
    <property name="CurrentTextAlert" type="a{sv}" access="read"/>
    <property name="RecentAlerts" type="aa{sv}" access="read"/>
    <property name="CanReplay" type="b" access="read"/>
    <property name="Muted" type="aa{sv}" access="read"/>
    <property name="Announcement" type="a{sv}" access="read"/>
    <property name="Announcements" type="as" access="read"/>
    <property name="Protection" type="s" access="read"/>
    <property name="ProtectionReason" type="s" access="read"/>
    <property name="ProtectionCause" type="s" access="read"/>
    <property name="Watching" type="as" access="read"/>
    <property name="LocationCode" type="s" access="read"/>
    <property name="Position" type="a{sv}" access="read"/>
    <property name="Playing" type="s" access="read"/>
    <property name="Service" type="s" access="read"/>
    <property name="ServiceState" type="s" access="read"/>
    <property name="ServiceHasEws" type="b" access="read"/>
    <property name="Services" type="aa{sv}" access="read"/>
    <property name="Presets" type="aa{sv}" access="read"/>
    <property name="Text" type="s" access="read"/>
    <property name="Artist" type="s" access="read"/>
    <property name="Title" type="s" access="read"/>
    <property name="Slide" type="s" access="read"/>
    <property name="Tuners" type="aa{sv}" access="read"/>
    <property name="Faults" type="a{ss}" access="read"/>
    <property name="Occupied" type="b" access="read"/>
    <property name="SourceActive" type="b" access="read"/>
    <property name="AudioFocus" type="s" access="read"/>
    <property name="Volume" type="d" access="read"/>
    <property name="Profile" type="s" access="read"/>
    <property name="Asleep" type="b" access="read"/>
    <property name="ScanProgress" type="d" access="read"/>
    <property name="Version" type="s" access="read"/>
  </interface>
</node>
